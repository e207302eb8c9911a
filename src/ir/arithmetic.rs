//! Checked arithmetic and comparison: machine integers where they do, fractions otherwise.

use std::cmp::Ordering;

use super::{Op, Type, Value};
use crate::number::{Rational, Real, rational};
use crate::source::{Error, Result};

/// The most bits in the numerator or denominator of a value.
const MAX_BITS: usize = 1 << 17;

/// Front ends check types, so this marks a fault of ours.
pub(super) fn mistyped(expected: &str, found: &Value) -> Error {
    Error::ill_defined(format!("expected {expected}, but the value is {}", found.show(&Type::Int)))
}

/// Applies an arithmetic operator or a comparison of numbers, whose result has type `ty`.
pub fn apply(op: &Op, operands: &[Value], ty: &Type) -> Result<Value> {
    if let [Value::Int(left), Value::Int(right)] = *operands
        && let Some(value) = on_integers(op, left, right)
    {
        return Ok(value);
    }
    let numbers = (operands.iter())
        .map(|operand| operand.as_real().ok_or_else(|| mistyped("a number", operand)))
        .collect::<Result<Vec<_>>>()?;
    if let (Some(holds), [left, right]) = (relation(op), &numbers[..]) {
        return Ok(Value::Bool(holds(left.compare(right)?)));
    }
    match Value::real(within_limit(on_reals(op, &numbers, ty)?)?) {
        Value::Real(_) if *ty == Type::Int => Err(overflow()),
        value => Ok(value),
    }
}

fn overflow() -> Error {
    Error::overflow("the result")
}

fn within_limit(number: Real) -> Result<Real> {
    if rational::bit_length(&number) > MAX_BITS {
        return Err(Error::ill_defined(format!("the result needs more than {MAX_BITS} bits")));
    }
    Ok(number)
}

/// The orders of its operands in which a comparison holds.
#[inline]
fn relation(op: &Op) -> Option<fn(Ordering) -> bool> {
    match op {
        Op::Less => Some(Ordering::is_lt),
        Op::LessOrEqual => Some(Ordering::is_le),
        Op::Greater => Some(Ordering::is_gt),
        Op::GreaterOrEqual => Some(Ordering::is_ge),
        Op::Equal => Some(Ordering::is_eq),
        Op::NotEqual => Some(Ordering::is_ne),
        _ => None,
    }
}

/// The common cases. Whatever is left, errors too, takes the general route.
fn on_integers(op: &Op, left: i64, right: i64) -> Option<Value> {
    match op {
        Op::Add => left.checked_add(right).map(Value::Int),
        Op::Subtract => left.checked_sub(right).map(Value::Int),
        Op::Multiply => left.checked_mul(right).map(Value::Int),
        Op::Quotient => left.checked_div(right).map(Value::Int),
        Op::Modulo | Op::NaturalModulo if left >= 0 && right > 0 => Some(Value::Int(left % right)),
        Op::Min => Some(Value::Int(left.min(right))),
        Op::Max => Some(Value::Int(left.max(right))),
        _ => relation(op).map(|holds| Value::Bool(holds(left.cmp(&right)))),
    }
}

fn on_reals(op: &Op, numbers: &[Real], ty: &Type) -> Result<Real> {
    let undefined = |what: &str| {
        let shown: Vec<String> = numbers.iter().map(|number| rational::to_text(number)).collect();
        Error::ill_defined(format!("{what}({}) is not defined, or is out of range", shown.join(", ")))
    };
    let whole = |integer| Real::from(Rational::from(integer));
    match (op, numbers) {
        (Op::Add, _) => numbers.iter().try_fold(Real::from(Rational::ZERO), |sum, term| sum.plus(term)),
        (Op::Multiply, _) => {
            numbers.iter().try_fold(Real::from(Rational::ONE), |product, factor| within_limit(product.times(factor)?))
        }
        (Op::Min, [first, rest @ ..]) => extreme(first, rest, Ordering::Less),
        (Op::Max, [first, rest @ ..]) => extreme(first, rest, Ordering::Greater),
        (Op::Abs, [value]) if !rational::is_negative(value) => Ok(value.clone()),
        (Op::Negate | Op::Abs, [value]) => value.negated(),
        (Op::Floor, [value]) => Ok(whole(value.floor())),
        (Op::Ceil, [value]) => Ok(whole(value.ceil())),
        (Op::Subtract, [left, right]) => left.minus(right),
        (Op::Divide | Op::Quotient | Op::Modulo | Op::NaturalModulo, [_, divisor]) if divisor.is_zero() => {
            Err(Error::ill_defined("division by zero"))
        }
        (Op::NaturalModulo, _) if numbers.iter().any(|number| rational::is_negative(number)) => Err(undefined("mod")),
        (Op::Divide, [left, right]) => left.over(right),
        (Op::Quotient, [left, right]) => Ok(whole(left.over(right)?.trunc())),
        (Op::Modulo | Op::NaturalModulo, [left, right]) => left.minus(&right.times(&whole(left.over(right)?.floor()))?),
        (Op::Power, [_, exponent]) if *ty == Type::Int && rational::is_negative(exponent) => {
            Err(Error::ill_defined("an integer is raised to a negative power"))
        }
        (Op::Power, [base, exponent]) if *ty == Type::Int && is_long_power(base, exponent) => Err(overflow()),
        (Op::Power, [base, exponent]) => power(base, exponent)?.ok_or_else(|| undefined("pow")),
        (Op::Exp, [value]) => value.exp()?.ok_or_else(|| undefined("exp")),
        (Op::Log, [value]) => value.ln()?.ok_or_else(|| undefined("ln")),
        (Op::Log, [value, base]) => match (value.ln()?, base.ln()?) {
            (Some(above), Some(below)) if !below.is_zero() => above.over(&below),
            _ => Err(undefined("log")),
        },
        _ => Err(undefined(&format!("{op:?}"))),
    }
}

/// The least or the greatest of the numbers.
fn extreme(first: &Real, rest: &[Real], wanted: Ordering) -> Result<Real> {
    let mut best = first;
    for number in rest {
        if number.compare(best)? == wanted {
            best = number;
        }
    }
    Ok(best.clone())
}

/// Whether multiplying the power out would make too long a fraction.
fn is_long_power(base: &Real, exponent: &Real) -> bool {
    let bits = rational::bit_length(base);
    bits > 1 && bits as f64 * rational::to_f64(exponent).abs() > (MAX_BITS / 2) as f64
}

/// None if the power is not defined, or is absurdly large or small.
fn power(base: &Real, exponent: &Real) -> Result<Option<Real>> {
    if base.is_zero() && !exponent.is_zero() {
        return Ok((!rational::is_negative(exponent)).then(|| base.clone()));
    }
    let whole = rational::to_i64(exponent);
    if rational::is_negative(base) {
        return match (whole, power(&base.negated()?, exponent)?) {
            (Some(whole), Some(magnitude)) if whole % 2 == 0 => Ok(Some(magnitude)),
            (Some(_), Some(magnitude)) => magnitude.negated().map(Some),
            _ => Ok(None),
        };
    }
    match whole {
        _ if base.is_one() => Ok(Some(base.clone())),
        Some(whole) if !is_long_power(base, exponent) => {
            let power = base.whole_power(whole.unsigned_abs() as usize)?;
            if whole < 0 { Real::from(Rational::ONE).over(&power).map(Some) } else { Ok(Some(power)) }
        }
        _ => base.ln()?.expect("the base is positive").times(exponent)?.exp(),
    }
}

#[cfg(test)]
mod tests {
    use crate::ir::{Evaluator, Expr, Op, Value};

    fn binary(op: Op, left: i64, right: i64) -> Option<Value> {
        Evaluator::constant(&Expr::apply(op, [Expr::int(left), Expr::int(right)])).ok()
    }

    #[test]
    fn division_rounds_as_each_language_says() {
        assert_eq!(binary(Op::Modulo, -1, 4), Some(Value::Int(3)));
        assert_eq!(binary(Op::NaturalModulo, -1, 4), None);
        assert_eq!(binary(Op::Quotient, -7, 2), Some(Value::Int(-3)));
        assert_eq!(binary(Op::Divide, 6, 3), Some(Value::Int(2)));
    }

    #[test]
    fn overflow_and_division_by_zero_are_errors() {
        assert_eq!(binary(Op::Power, -2, 63), Some(Value::Int(i64::MIN)));
        assert_eq!(binary(Op::Power, 2, 63), None);
        assert_eq!(binary(Op::Power, 2, i64::MAX), None);
        assert_eq!(binary(Op::Add, i64::MAX, 1), None);
        assert_eq!(binary(Op::Quotient, i64::MIN, -1), None);
        assert_eq!(binary(Op::Divide, 1, 0), None);
    }
}
