//! `pebmc convert`

use std::path::{Path, PathBuf};
use std::sync::Arc;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use serde_json::json;

use super::flags::{Format, ModelFlags, Resources};
use super::output;
use super::supervisor::Supervisor;
use crate::check::{Job, Status};
use crate::convert::{Conversion, ConversionRequest, Target, convert};
use crate::lang::explicit;
use crate::report::json;
use crate::source::{Error, Files, Result, expect_writable, write_files};
use crate::spec::given_properties;

const EXAMPLES: &str = "\
Examples, after `pebmc example eventb -o pair.peb`:
  pebmc convert pair.peb --to prism -p 'P=? [G<=100 OP]'
  pebmc convert pair.peb -o pair.jani";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// A file, or FILE::Name for one of several models in it
    model: PathBuf,

    /// A file of properties to convert along with the model
    #[arg(value_name = "PROPS")]
    property_file: Option<PathBuf>,

    /// The format to write [default: by the extension of the output]
    #[arg(long, value_name = "FORMAT", ignore_case = true, required_unless_present = "output",
          value_parser = PossibleValuesParser::new(Target::ALL.map(Target::name)).try_map(|name| target(&name)))]
    to: Option<Target>,

    /// Write to this file, and the properties to FILE.props [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,

    /// A property to convert; with neither this nor a file of them, those inside the model
    #[arg(short, long = "property", value_name = "FORMULA", allow_hyphen_values = true)]
    properties: Vec<String>,

    /// Convert only this property, counting from 1
    #[arg(long, value_name = "NAME|NUMBER")]
    select: Vec<String>,

    /// List the reachable states, even if the format could keep the model's structure
    #[arg(long)]
    explicit: bool,

    /// With --to peb, write a `quantifies` machine that lists the model's open choices
    #[arg(long, conflicts_with = "explicit")]
    quantify: bool,

    #[command(flatten)]
    flags: ModelFlags,

    #[command(flatten)]
    resources: Resources,
}

fn target(name: &str) -> Result<Target> {
    name.parse().map_err(|_| {
        Error::input("cannot tell the format from the name of the output")
            .with_hint(format!("name it with --to: {}", Target::ALL.map(Target::name).join(", ")))
    })
}

pub fn run(args: Args, format: Format) -> Result<Status> {
    if format == Format::Csv {
        return Err(Error::input("`convert` has no table to write as CSV").with_hint("--to picks what a model becomes"));
    }
    let path = args.output.clone().filter(|path| path != Path::new("-"));
    let extension = path.as_ref().and_then(|path| path.extension()).unwrap_or_default().to_string_lossy();
    let target = args.to.map_or_else(|| target(&extension), Ok)?;
    path.as_deref().map_or(Ok(()), expect_writable)?;
    let files = Arc::new(Files::default());
    let read = files.clone();
    let conversion = Supervisor::new(&args.resources)?.run(move |control| {
        control.phase("reading");
        let (sweep, model) = (args.flags.spec().sweep()?, args.flags.spec().load(&args.model, &read)?);
        let given = given_properties(&args.property_file, &args.properties, &read)?;
        let is_chosen = given.is_some() || !args.select.is_empty();
        let all = given.unwrap_or_else(|| model.properties());
        sweep.expect_names(&Job::settable(&*model, &all))?;
        let properties = if is_chosen { crate::experiment::select(&all, &args.select)? } else { Vec::new() };
        convert(
            &ConversionRequest {
                model: &*model,
                properties: &properties,
                sweep: &sweep,
                target,
                explicit: args.explicit,
                quantify: args.quantify,
            },
            control,
        )
    })?;
    conversion.notes.iter().for_each(|note| output::tell(format_args!("note: {note}")));
    let written = path.as_ref().map(|path| write(path, &conversion, target, &files)).transpose()?;
    match (format, written) {
        (Format::Json, Some(written)) => {
            output::print(&json::document(json!({"files": written, "notes": conversion.notes})))?
        }
        (Format::Json, None) => {
            let mut fields = json!({ "text": conversion.model });
            conversion.properties.iter().for_each(|properties| fields["properties"] = json!(properties));
            fields["notes"] = json!(conversion.notes);
            output::print(&json::document(fields))?;
        }
        (_, Some(written)) => output::tell(format_args!("wrote {}", written.join(", "))),
        (_, None) => output::print(&as_one_text(conversion, target))?,
    }
    Ok(Status::Passed)
}

/// A PRISM model carries its properties as comments. The other formats have no room for them.
fn as_one_text(Conversion { model, properties, companions, .. }: Conversion, target: Target) -> String {
    match properties {
        Some(properties) if target == Target::Prism => {
            let commented = |line: &str| {
                if line.starts_with("//") || line.is_empty() { format!("{line}\n") } else { format!("//   {line}\n") }
            };
            format!("{model}\n// The matching properties:\n\n{}", properties.lines().map(commented).collect::<String>())
        }
        _ if properties.is_some() || !companions.is_empty() => {
            output::tell("note: With -o FILE, the files that belong to this one are written too.");
            model
        }
        _ => model,
    }
}

/// Writes nothing if that would replace a file that was read.
fn write(path: &Path, conversion: &Conversion, target: Target, read: &Files) -> Result<Vec<String>> {
    let beside = |name: Option<&std::ffi::OsStr>, ending: &str| {
        let mut name = name.unwrap_or_default().to_owned();
        name.push(ending);
        path.with_file_name(name)
    };
    let mut files = vec![(path.to_owned(), &conversion.model)];
    files.extend(conversion.companions.iter().map(|(ending, text)| (beside(path.file_stem(), ending), text)));
    files.extend(conversion.properties.iter().map(|text| (beside(path.file_name(), ".props"), text)));
    files.iter().try_for_each(|(file, _)| read.expect_no_input(file))?;
    let others = if target == Target::Tra { explicit::companions(path, &Files::default()) } else { Vec::new() };
    if let Some(left) = others.iter().find(|other| files.iter().all(|(file, _)| *file != other.path)) {
        let message = format!("{} is not part of this export, but would be read with it", left.path.display());
        return Err(Error::input(message).with_hint("remove the older export, or choose another name"));
    }
    write_files(files.iter().map(|(file, text)| (file.as_path(), text.as_str())))?;
    Ok(files.iter().map(|(file, _)| file.display().to_string()).collect())
}
