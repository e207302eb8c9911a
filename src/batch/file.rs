//! Reads a batch file. Every key and value is checked before anything runs.

use std::path::PathBuf;
use std::sync::Arc;

use hashbrown::HashSet;
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::job::{BatchJob, Better, Constant, Limits};
use crate::check::{CheckOptions, DEFAULT_EPSILON, MIN_EPSILON};
use crate::control::quantity;
use crate::experiment::{Inquiry, Range, Sweep};
use crate::lang::{Instance, Language};
use crate::refine::{Criterion, Measure};
use crate::source::{Error, Result, Source, Span, with_plain_blanks};
use crate::spec::{CheckSpec, ModelSpec, RefineSpec, Spec};

const MAX_JOBS: usize = 100_000;

const COMMON_KEYS: [&str; 12] = [
    "name",
    "const",
    "split",
    "find",
    "sensitivity",
    "small",
    "integers",
    "language",
    "threads",
    "timeout",
    "max-states",
    "max-memory",
];
const CHECK_KEYS: [&str; 10] =
    ["model", "properties", "props", "select", "epsilon", "exact", "symbolic", "trace", "lump", "better"];
const REFINE_KEYS: [&str; 3] = ["refine", "measure", "horizon"];

/// A value, with the key that it stands under.
#[derive(Clone, Copy)]
struct Field<'a> {
    source: &'a Arc<Source>,
    key: &'a Spanned<toml::de::DeString<'a>>,
    value: &'a Spanned<DeValue<'a>>,
}

/// The keys of one job, and the defaults behind them.
struct Keys<'a> {
    own: Vec<Field<'a>>,
    defaults: &'a [Field<'a>],
    span: Span,
}

pub fn read_jobs(source: &Arc<Source>) -> Result<Vec<BatchJob>> {
    let text = with_plain_blanks(source.text());
    let document = DeTable::parse(&text)
        .map_err(|cause| Error::input(cause.message()).at(&cause.span().map(|bytes| source.span(bytes))))?;
    let top = fields(source, document.get_ref());
    expect_keys(&top, &["job", "defaults"])?;
    let defaults = find(&top, "defaults").map_or(Ok(Vec::new()), Field::table)?;
    expect_keys(&defaults, &[&COMMON_KEYS[2..], &CHECK_KEYS, &REFINE_KEYS[1..], &["const"]].concat())?;
    let (mut jobs, mut names) = (Vec::new(), HashSet::new());
    for field in find(&top, "job").iter().flat_map(|jobs| jobs.items()) {
        let keys = Keys { own: field.table()?, defaults: &defaults, span: field.span() };
        for job in keys.jobs(jobs.len())? {
            if !names.insert(job.name.clone()) {
                return Err(Error::input(format!("two jobs are called `{}`", job.name)).at(&keys.span));
            }
            jobs.push(job);
        }
    }
    if jobs.is_empty() {
        return Err(Error::input(format!("{} has no job", source.name())).with_hint("each job starts with `[[job]]`"));
    }
    Ok(jobs)
}

/// In the order in which they were written.
fn fields<'a>(source: &'a Arc<Source>, table: &'a DeTable<'a>) -> Vec<Field<'a>> {
    let mut fields: Vec<Field> = table.iter().map(|(key, value)| Field { source, key, value }).collect();
    fields.sort_by_key(|field| field.key.span().start);
    fields
}

fn find<'a>(fields: &[Field<'a>], key: &str) -> Option<Field<'a>> {
    fields.iter().copied().find(|field| field.name() == key)
}

fn expect_keys(fields: &[Field], known: &[&str]) -> Result<()> {
    let Some(stray) = fields.iter().find(|field| !known.contains(&field.name())) else { return Ok(()) };
    Err(Error::input(format!("unknown key `{}`", stray.name()))
        .at(&stray.source.span(stray.key.span()))
        .with_hint(format!("the keys here are {}", known.join(", ")))
        .suggesting(stray.name(), known))
}

impl<'a> Field<'a> {
    fn name(&self) -> &'a str {
        self.key.get_ref()
    }

    fn span(&self) -> Span {
        self.source.span(self.value.span())
    }

    fn error(&self, fault: impl std::fmt::Display) -> Error {
        Error::input(format!("in `{}`: {fault}", self.name())).at(&self.span())
    }

    fn table(self) -> Result<Vec<Self>> {
        self.value
            .get_ref()
            .as_table()
            .map(|table| fields(self.source, table))
            .ok_or_else(|| self.error("expected a table"))
    }

    /// The elements of a list, or else the value itself.
    fn items(self) -> Vec<Self> {
        let elements = self.value.get_ref().as_array();
        elements.map_or_else(|| vec![self], |values| values.iter().map(|value| Self { value, ..self }).collect())
    }

    /// A number keeps its digits, since `0.1` is a tenth and no floating-point number.
    fn text(self) -> Result<String> {
        match self.value.get_ref() {
            DeValue::String(text) => Ok(text.to_string()),
            DeValue::Boolean(truth) => Ok(truth.to_string()),
            DeValue::Float(number) => Ok(number.as_str().trim_start_matches('+').to_owned()),
            DeValue::Integer(number) if number.radix() == 10 => Ok(number.as_str().trim_start_matches('+').to_owned()),
            _ => Err(self.error("expected a text, a decimal number, true or false")),
        }
    }

    fn texts(self) -> Result<Vec<String>> {
        self.items().into_iter().map(Self::text).collect()
    }

    fn parsed<T>(self, parse: impl Fn(&str) -> Result<T, String>) -> Result<T> {
        parse(&self.text()?).map_err(|fault| self.error(fault))
    }

    fn choice<T: Copy>(self, choices: [(&str, T); 2]) -> Result<T> {
        let found = |text: &str| choices.iter().find(|(name, _)| *name == text).map(|&(_, choice)| choice);
        self.parsed(|text| found(text).ok_or_else(|| format!("expected {} or {}", choices[0].0, choices[1].0)))
    }

    fn constant(self, is_default: bool) -> Result<Constant> {
        let values =
            if self.value.get_ref().is_array() { format!("[{}]", self.texts()?.join(",")) } else { self.text()? };
        let constant = Constant { name: self.name().to_owned(), values, is_default };
        match Sweep::parse(&[constant.assignment()]).map_err(|error| error.at(&self.span()))?.names().count() {
            1 => Ok(constant),
            _ => Err(self.error("expected one value, a list or a range")),
        }
    }
}

fn horizon(text: &str) -> Result<f64, String> {
    let time = text.parse().ok().filter(|time| (0.0..=Criterion::LATEST_HORIZON).contains(time));
    time.ok_or_else(|| format!("expected a time from 0 to {:e}", Criterion::LATEST_HORIZON))
}

fn epsilon(text: &str) -> Result<f64, String> {
    let number = text.parse().ok().filter(|epsilon| (MIN_EPSILON..1.0).contains(epsilon));
    number.ok_or_else(|| format!("expected a number between {MIN_EPSILON:e} and 1"))
}

impl<'a> Keys<'a> {
    fn get(&self, key: &str) -> Option<Field<'a>> {
        find(&self.own, key).or_else(|| find(self.defaults, key))
    }

    fn parsed<T>(&self, key: &str, parse: impl Fn(&str) -> Result<T, String>) -> Result<Option<T>> {
        self.get(key).map(|field| field.parsed(parse)).transpose()
    }

    fn texts(&self, key: &str) -> Result<Vec<String>> {
        self.get(key).map_or(Ok(Vec::new()), Field::texts)
    }

    fn is_set(&self, key: &str) -> Result<bool> {
        self.get(key).map_or(Ok(false), |field| field.choice([("true", true), ("false", false)]))
    }

    /// The job, or one for each value of the constants that it is split by. `earlier` jobs exist.
    fn jobs(&self, earlier: usize) -> Result<Vec<BatchJob>> {
        let whole = self.job(earlier + 1)?;
        let mut split = Vec::new();
        for field in self.get("split").iter().flat_map(|names| names.items()) {
            let name = field.text()?;
            match whole.constants.iter().find(|constant| constant.name == name) {
                None if find(&self.own, "split").is_some() => {
                    return Err(field.error(format!("the job sets no `{name}`")));
                }
                found => split.extend(found.map(Constant::assignment)),
            }
        }
        let parts = Sweep::parse(&split).map_err(|error| error.at(&self.span))?;
        if earlier + parts.count() > MAX_JOBS {
            return Err(Error::input(format!("a batch may have {MAX_JOBS} jobs")).at(&self.span));
        }
        let part = |number| {
            let (setting, mut job) = (parts.setting(number), whole.clone());
            for constant in &mut job.constants {
                let Some(value) = setting.value(&constant.name) else { continue };
                value.text().clone_into(&mut constant.values);
                job.name += &format!(" {}", constant.assignment());
            }
            Ok(BatchJob { sweep: self.sweep(&job.constants)?, ..job })
        };
        (0..parts.count()).map(part).collect()
    }

    fn job(&self, number: usize) -> Result<BatchJob> {
        expect_keys(&self.own, &[&COMMON_KEYS[..], &CHECK_KEYS, &REFINE_KEYS].concat())?;
        let is_refinement = find(&self.own, "refine").is_some();
        let (command, foreign): (_, &[&str]) =
            if is_refinement { ("refine", &CHECK_KEYS) } else { ("check", &REFINE_KEYS) };
        if let Some(field) = self.own.iter().find(|field| foreign.contains(&field.name())) {
            let message = format!("`{}` means nothing in a `{command}` job", field.name());
            return Err(Error::input(message).at(&field.source.span(field.key.span())));
        }

        let better =
            self.get("better").map(|field| field.choice([("higher", Better::Higher), ("lower", Better::Lower)]));
        Ok(BatchJob {
            name: self.get("name").map_or(Ok(format!("job {number}")), Field::text)?,
            spec: if is_refinement { Spec::Refine(self.refine()?) } else { Spec::Check(self.check()?) },
            constants: self.constants()?,
            sweep: Sweep::default(),
            limits: Limits {
                threads: self.parsed("threads", quantity::threads)?,
                timeout: self.parsed("timeout", quantity::duration)?,
                max_states: self.parsed("max-states", quantity::count)?,
                max_memory: self.parsed("max-memory", quantity::bytes)?,
            },
            better: better.transpose()?,
        })
    }

    fn check(&self) -> Result<CheckSpec> {
        let symbolic = self.texts("symbolic")?;
        let options = CheckOptions {
            epsilon: self.parsed("epsilon", epsilon)?.unwrap_or(DEFAULT_EPSILON),
            exact: self.is_set("exact")?,
            symbolic: symbolic.iter().flat_map(|names| names.split(',')).map(|name| name.trim().into()).collect(),
            trace: self.is_set("trace")?,
            lump: self.is_set("lump")?,
            inquiry: self.inquiry()?,
            ..CheckOptions::default()
        };
        let (properties, select) = (self.texts("properties")?, self.texts("select")?);
        Ok(CheckSpec { files: self.files()?, properties, select, model: self.model()?, options })
    }

    fn refine(&self) -> Result<RefineSpec> {
        let measures = [Measure::Reliability, Measure::Responsiveness].map(|measure| (measure.name(), measure));
        Ok(RefineSpec {
            models: self.files()?,
            model: self.model()?,
            measure: self.get("measure").map_or(Ok(Measure::default()), |field| field.choice(measures))?,
            horizon: self.parsed("horizon", horizon)?,
            reduce: true,
            inquiry: self.inquiry()?,
        })
    }

    fn model(&self) -> Result<ModelSpec> {
        let language = |field: Field| field.text()?.parse::<Language>().map_err(|error| error.at(&field.span()));
        let instance =
            Instance { is_small: self.is_set("small")?, integers: self.parsed("integers", Instance::parse_integers)? };
        Ok(ModelSpec { language: self.get("language").map(language).transpose()?, instance, ..ModelSpec::default() })
    }

    fn inquiry(&self) -> Result<Inquiry> {
        Ok(Inquiry { find: self.parsed("find", str::parse::<Range>)?, sensitivity: self.is_set("sensitivity")? })
    }

    fn files(&self) -> Result<Vec<PathBuf>> {
        let names = match (self.get("refine"), self.get("model")) {
            (Some(models), _) if (1..=2).contains(&models.items().len()) => models.texts(),
            (Some(models), _) => Err(models.error("expected one model, or an abstract and a concrete one")),
            (None, Some(model)) => Ok([vec![model.text()?], self.texts("props")?].concat()),
            (None, None) => Err(Error::input("a job needs a `model` to check, or models to `refine`").at(&self.span)),
        };
        Ok(names?.into_iter().map(PathBuf::from).collect())
    }

    /// The job's own, then those of the defaults that it does not set.
    fn constants(&self) -> Result<Vec<Constant>> {
        let mut constants: Vec<Constant> = Vec::new();
        for (fields, is_default) in [(&self.own[..], false), (self.defaults, true)] {
            for field in find(fields, "const").map_or(Ok(Vec::new()), Field::table)? {
                if constants.iter().all(|constant| constant.name != field.name()) {
                    constants.push(field.constant(is_default)?);
                }
            }
        }
        Ok(constants)
    }

    fn sweep(&self, constants: &[Constant]) -> Result<Sweep> {
        Sweep::parse(&constants.iter().map(Constant::assignment).collect::<Vec<_>>())
            .map_err(|error| error.at(&self.span))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn jobs(text: &str) -> Result<Vec<BatchJob>> {
        read_jobs(&Source::new("jobs.toml", text))
    }

    #[test]
    fn a_job_is_its_keys_over_the_defaults() {
        let text = "[defaults]\nhorizon = 5\ntimeout = '1m'\nconst = { t = 1, p = 0.999_999_999_999_999_999 }\n\
                    [[job]]\nmodel = '-m.peb::A'\nproperties = ['S=? [OP]']\nexact = true\nconst = { t = [2, '3:4'] }";
        let job = &jobs(text).unwrap()[0];
        let Spec::Check(spec) = job.spec_with(|_| true) else { panic!("{job:?} is no check") };
        assert_eq!((spec.files, spec.properties), (vec!["-m.peb::A".into()], vec!["S=? [OP]".to_owned()]));
        assert_eq!(spec.model.constants, ["t=[2,3:4]", "p=0.999999999999999999"]);
        assert_eq!(spec.model.optional, ["p"]);
        assert!(spec.options.exact && job.limits.timeout.unwrap().as_secs() == 60 && job.sweep.count() == 3);
    }

    #[test]
    fn split_makes_a_job_of_each_value() {
        let jobs = jobs("[[job]]\nname = 'n'\nmodel = 'm'\nsplit = 'N'\nconst = { t = '0:9', N = [2, 4] }").unwrap();
        let shown: Vec<_> = jobs.iter().map(|job| (&*job.name, job.sweep.count())).collect();
        assert_eq!(shown, [("n N=2", 10), ("n N=4", 10)]);
    }

    #[test]
    fn mistakes_have_a_place() {
        for (keys, expected) in [
            ("model = 'm'\nmax_states = 5", "did you mean `max-states`?"),
            ("model = 'm'\ntimeout = -1", "positive"),
            ("model = 'm'\nhorizon = 5", "means nothing in a `check` job"),
            ("model = 'm'\nconst = { t = '5:1:0' }", "empty"),
            ("model = 'm'\nconst = { t = '1,u=2' }", "one value"),
            ("model = 'm'\nsplit = 'N'", "sets no `N`"),
            ("model = 'm'\nlanguage = 'prsm'", "unknown language"),
            ("model = 'm'\n[[jobs]]", "did you mean `job`?"),
            ("model = 'm'\nname = 'a'\n[[job]]\nmodel = 'm'\nname = 'a'", "two jobs"),
            ("refine = ['a', 'b', 'c']", "one model"),
            ("name = 'a'", "needs a `model`"),
            ("model = ", "quoted"),
        ] {
            let error = jobs(&format!("[[job]]\n{keys}")).unwrap_err();
            assert!(error.to_string().contains(expected) && error.span().is_some(), "{keys}: {error}");
        }
    }
}
