//! Every error term of the time-bounded solvers, with its derivation. The other numbers in this folder only tune speed,
//! or say how precise a method tries to be.
//!
//! The notation is that of [`crate::number::rounding`]. Values are not negative, so a step keeps the relative error of
//! the vector that it reads, and adds its own. Absolute errors are shares of the *ceiling*, the most that any state is
//! worth. A step only averages them.

use crate::number::rounding::{MIN_NORMAL, ROUNDING, power_of_two, roundings, sum_error, with_higher_orders};
use crate::solve::kernel::{FLOOR, Matrix, READING_ERROR};

/// A bound on all that underflow does to a result while it is solved, as a share of its ceiling.
///
/// The kernel moves a number by at most 2^-1070 of its unit, which leaves room for 2^89 such moves. The Poisson weights
/// that count as nothing take less than the other half: see [`MIN_LOG_WEIGHT`].
pub const MAX_UNDERFLOW: f64 = power_of_two(-980);

/// What a product with the matrix adds to the absolute error. Unless a product of positive numbers can vanish, the
/// kernel only raises results, so that a result of 0 is exact.
pub fn vanishing_products(can_underflow: bool) -> f64 {
    if can_underflow { MAX_UNDERFLOW } else { 0.0 }
}

/// What it costs, as a share of the ceiling, that `count` weights or rewards were raised to [`MIN_NORMAL`]. Each is
/// too great by at most that much whenever it is met, which is at most once in each of the expected `steps`. Rewards
/// are then multiplied by `scale`.
pub fn raised_numbers(count: usize, steps: f64, scale: f64) -> f64 {
    MIN_NORMAL * scale.max(1.0) * count as f64 * (steps + 1.0)
}

/// The error that the numbers in one row of a step bring with them.
///
/// The worst is what the step earns: a sum over the row of weights that were divided by the rate and multiplied by a
/// terminal value. Under uniformization the probability of staying is a difference, and is off by that much absolutely.
/// That is a rate of loss or gain of `e q`, which changes a result by at most `exp(e q t)`: by `e` for each expected
/// step.
pub fn row(weight_error: f64, longest_row: usize, is_continuous: bool) -> f64 {
    let error = sum_error(weight_error, longest_row + 2);
    if is_continuous { 2.0 * error } else { error }
}

/// The factor on a step's error where single steps are read, and not a Poisson mixture of them.
///
/// The absolute error in the probability of staying must then be taken as a relative one. If steps come `headroom`
/// times as often as the fastest state needs, that probability is at least `1 - 1 / headroom`.
pub fn outside_a_mixture(headroom: f64, is_continuous: bool) -> f64 {
    if is_continuous { headroom / (headroom - 1.0) } else { 1.0 }
}

/// The error of a step whose rewards are added to a running sum.
pub fn summing_step(row_error: f64, matrix: &Matrix) -> f64 {
    row_error + matrix.product_error() + roundings(1)
}

/// About what [`summing_step`] will come to. It only decides which method is tried.
pub fn expected_step(weight_error: f64, mean_row: usize) -> f64 {
    row(weight_error, mean_row, true) + roundings(mean_row + 8)
}

/// The error of taking the middle of some bounds, at this distance from their ends, for the value.
///
/// The middle and the distance each take a subtraction, and the middle an addition, which is the larger error.
pub fn middle_of_bounds(middle: f64, radius: f64) -> f64 {
    radius / middle + roundings(2)
}

/// The relative error of a number that is known not to be exact, for an error bound that has no other.
pub const INEXACT: f64 = roundings(1);

/// The error of a reward to which at least twice the greatest loss was added. The sum is at least as great as the
/// magnitude of a loss, so the error that a loss brings is no greater relatively.
pub fn shifted_reward(error: f64) -> f64 {
    error + roundings(1)
}

/// The error of the sum of two shifts times a time, which was rounded to a double.
pub const TOTAL_SHIFT: f64 = roundings(3);

/// Whether the multiple of `unit` that is nearest to a double with this error is the true amount. That takes half a
/// unit. A quarter, and four more roundings, leave room for the rounding of this test.
pub fn tells_multiples_apart(greatest: f64, error: f64, unit: f64) -> bool {
    greatest * (error + roundings(4)) < unit / 4.0
}

/// Poisson weights below `e` to this power count as nothing.
///
/// Such a weight lies over 30 standard deviations from the mean, where each is less than the one before by the ratio of
/// the mean and its step. For a mean of up to [`MAX_MEAN`] all of them together are thus less than 2^21 times this.
pub const MIN_LOG_WEIGHT: f64 = -700.0;

/// The same as a weight, rounded up.
pub const MIN_WEIGHT: f64 = 1e-304;

/// The greatest mean for which weights are worked out. No iteration gets near it.
pub const MAX_MEAN: f64 = 1e15;

/// The absolute error of `ln(Π mean / k) - mean` over `count` factors: two roundings for each factor, two for the
/// logarithm `power`, and one for the difference.
pub fn log_weight_by_product(count: f64, power: f64, mean: f64) -> f64 {
    roundings(4) * (count + power.abs() + mean)
}

/// The absolute error of the logarithm of a weight by Stirling's series, whose terms have this total magnitude.
///
/// No term goes through more than 12 roundings. From step 32 on, the series leave out less than one more.
pub fn log_weight_by_stirling(magnitude: f64) -> f64 {
    roundings(16) * magnitude
}

/// The error of the first weight, at a step that lies `distance` below the mean.
///
/// An absolute error of the logarithm is a relative one of the weight, and `exp` rounds. The mean is a product with a
/// rounded time, so it has two roundings. A relative change `d` in it changes the weight of step `k` by `|k - mean| d`.
pub fn first_weight(log_error: f64, distance: f64) -> f64 {
    log_error + roundings(4) + roundings(2) * distance
}

/// What each further weight adds: a quotient, a product, and the two roundings of the mean for one more step.
pub const NEXT_WEIGHT: f64 = roundings(4);

/// A bound on a weight and all later ones, each of which is at most `ratio` times the one before.
pub fn poisson_tail(weight: f64, ratio: f64) -> f64 {
    with_higher_orders(weight) / (1.0 - ratio)
}

/// The share of the ceiling that a mixture loses by ending at step `k`, given the tail `T(k)` from that step on.
///
/// Step `j` is worth at most `a + b j`. Since `j w(j) = mean w(j - 1)`, the later steps come to
/// `a T(k + 1) + b mean T(k)`, which is at most `T(k)` times the ceiling at the mean. Doubling covers the errors of
/// those steps.
pub fn truncated_mixture(tail: f64) -> f64 {
    2.0 * tail
}

/// The error of a sum of so many weights times values, where the last weight has the greatest error.
pub fn mixture(weight_error: f64, terms: usize) -> f64 {
    sum_error(weight_error, terms + 1)
}

/// The error of one interval of Unif+. Beside the step itself, each weight takes a product and a sum, and stands for
/// the rounding of the interval's length.
///
/// A `sharpened` term is a difference of two steps from partial sums. Their errors act as errors of the step, since the
/// bound holds for whatever numbers these steps give. A partial sum is off by an addition for each term, by the
/// difference, a reciprocal and two products, and by the two roundings in the ratio of two weights. A path with no more
/// steps than there are terms meets that error once in each. The others are in the tail.
pub fn unif_plus_interval(step_error: f64, weight_error: f64, terms: usize, sharpened: usize) -> f64 {
    terms as f64 * (sharpened_step(step_error, sharpened) + roundings(4)) + weight_error
}

fn sharpened_step(step_error: f64, sharpened: usize) -> f64 {
    if sharpened == 0 { step_error } else { step_error + roundings(sharpened + 6) }
}

/// The least Poisson weight that a sharpened term may be divided by.
///
/// The difference is off by up to twice the error of a step, as a share of the ceiling. From this weight on, all terms
/// together then exceed the ceiling by at most a quarter, which [`truncated_mixture`] covers.
pub fn min_sharpened_weight(step_error: f64, terms: usize) -> f64 {
    8.0 * terms as f64 * sharpened_step(step_error, terms)
}

/// The mass, in the kernel's unit, that a cycle of instant choices may keep and yet count as left. It is 2^-1060 of
/// the ceiling in each step, which [`MAX_UNDERFLOW`] covers.
pub const MAX_MASS_IN_A_CYCLE: f64 = 1024.0 * FLOOR;

/// How far the true step from `before` can be from the computed one, `now`. The subtraction of the two is within the
/// second `step_error`.
pub fn increase(step_error: f64, before: f64, now: f64) -> f64 {
    2.0 * step_error * now.max(before)
}

/// The error of an increase times the expected number of further steps, for values with the relative `error`.
///
/// Later values inherit that error, and so does their increase. The number of steps is a rounded mean less the steps
/// so far. It is off by two roundings of each, which the second `error` and the roundings here exceed.
pub fn extrapolated_increase(error: f64) -> f64 {
    2.0 * (error + roundings(8))
}

/// The errors of a forward run that do not grow with its steps: the row of its source, that of the last reward, and the
/// reading of the distribution.
pub fn forward_run(source_error: f64, row_error: f64) -> f64 {
    source_error + row_error + READING_ERROR
}

/// The share of the ceiling that is lost with this much computed mass. A run keeps its relative error below a
/// hundredth.
pub fn lost_mass(mass: f64) -> f64 {
    with_higher_orders(mass.abs())
}

/// The same for mass that is still moving. Doubling covers the rounding of its sum over any number of states.
pub fn moving_mass(mass: f64) -> f64 {
    2.0 * mass
}

/// The error of a stride of steps from a vector of either sign, and of the sum of its readings. It is relative to the
/// same steps from the vector's magnitudes, so it acts as a disturbance of that share before the stride.
pub fn krylov_stride(stride: u64, matrix: &Matrix) -> f64 {
    with_higher_orders(stride as f64 * (matrix.product_error() + roundings(1)) + READING_ERROR)
}

/// The error of a column of Arnoldi's relation with so many terms, relative to the magnitudes that were added up.
///
/// Each of two passes of orthogonalisation is a sum of `terms + 1` numbers, whose magnitudes come to at most twice
/// those of the column. Adding the passes and scaling the rest take three operations, and the small product `terms`.
/// That makes `5 terms + 7`. It also exceeds the error of any combination of `terms` vectors or readings.
pub fn arnoldi_column(terms: usize) -> f64 {
    roundings(6 * (terms + 3))
}

/// The error of a combination of so many vectors, relative to its magnitudes, with the rounding of the factors.
pub fn krylov_combination(terms: usize) -> f64 {
    roundings(2 * (terms + 1))
}

/// The least factor by which a vector of a basis is scaled. Its reciprocal is finite.
pub const MIN_BASIS_SCALE: f64 = power_of_two(-1000);

/// The most steps that hazard bounds may take before a time with this mean.
///
/// Their closed form treats fewer steps than were taken like more, at a weight that is too great by up to 2^steps. They
/// overshoot this limit by at most a quarter. By Chernoff's bound, `2^k P(N <= k) <= exp(-mean) (2e mean / k)^k`, which
/// is then below `exp(-0.4 mean)`. The mean is at least 4000, so [`MAX_UNDERFLOW`] covers it.
pub fn max_hazard_steps(mean: f64) -> f64 {
    mean / 8.0 - 500.0
}

/// The error of the vectors of hazard bounds after so many steps. They start with the error of one.
pub fn hazard_vectors(steps: f64, step_error: f64) -> f64 {
    with_higher_orders((steps + 1.0) * step_error)
}

/// The error of a quotient of two such vectors. The exponent of the closed form is the hazard times a number of steps,
/// so its seven roundings, the mean's among them, count as errors of the hazard.
pub fn hazard_ratio(error: f64) -> f64 {
    2.0 * error + roundings(8)
}

/// The error of the closed form, given its exponent: two exponentials, a quotient, three products and three sums.
pub fn hazard_value(error: f64) -> f64 {
    error + roundings(16)
}

/// The share of the ceiling that it costs to leave states with at most this probability of moving out of the ratios.
///
/// The three inequalities then fail by at most that much in each step. Over `N` steps the probability of moving is off
/// by `N` times it, and the reward by `N²` times it. For a mean of at least 1, `N²` is expected to be at most
/// `2 mean²`.
pub fn hazard_ignored(moving: f64, mean: f64) -> f64 {
    if moving > 0.0 { 8.0 * moving * mean * mean } else { 0.0 }
}

/// The error of a sparse step that starts a squaring. The sum over the row, the probability of staying and the reward
/// rounds at most four times more than [`row`] does.
pub fn squaring_step(row_error: f64) -> f64 {
    2.0 * row_error + roundings(4)
}

/// The error of a Poisson weight times the values after so many such steps.
pub fn squaring_term(weight_error: f64, steps: u64, step_error: f64) -> f64 {
    with_higher_orders(weight_error + (steps + 1) as f64 * step_error)
}

/// The absolute error of adding a term that is not negative: one rounding, but never more than the term.
#[inline(always)]
pub fn addition(term: f64, sum: f64) -> f64 {
    term.min(ROUNDING * sum)
}

/// The error of a dense row of `count` probabilities times a column, plus a reward. It also bounds how far from 1 the
/// sum of a normalised row is.
#[inline(always)]
pub fn dense_product(count: usize) -> f64 {
    roundings(count + 4)
}

/// The radius of such a product, from the radius that its factors carry in. That is itself made of up to three dense
/// products, and is added to once more when the row is normalised.
#[inline(always)]
pub fn dense_radius(carried: f64, middle: f64, count: usize) -> f64 {
    carried * (1.0 + 4.0 * dense_product(count)) + dense_product(count) * middle
}

/// The error of each term in the residual of an implicit step. A term is a product of three factors, one of them a
/// difference, and is added to the rest of its row and to three more numbers.
pub fn residual_term(row_error: f64) -> f64 {
    row_error + roundings(6)
}

/// What the `k`th term of a Laguerre series adds to the error, for each unit of its size. `own` and `next` are `G(k)`
/// and `G(k + 1)`.
///
/// The term's last rounding counts once in the sum and once in the next remainder. Its polynomial is off by `5k`
/// roundings of `G(k)`, and by `k` for its argument. The product and the sum take `k + 2`.
pub fn laguerre_term(k: usize, own: f64, next: f64) -> f64 {
    (own + next) * ROUNDING + own * roundings(7 * k + 2)
}

/// The same for the remainder after that term, which is one subtraction.
pub fn laguerre_remainder(next: f64) -> f64 {
    next * ROUNDING
}

/// Implicit steps drop smaller numbers, since subnormal ones are slow.
pub const DROPPED: f64 = 1e-290;

/// The greatest product of the length `h` of an implicit step and the fastest rate.
pub const MAX_STIFFNESS: f64 = 1e22;

/// What dropping costs one implicit step, as a share of the greatest value.
///
/// The residuals show what it does to the terms, so only the solution for their doubts is affected. That loses at most
/// 2^27 numbers, each below [`DROPPED`] times a pivot of up to [`MAX_STIFFNESS`] and a `G(k)` below 1e9.
pub const LOST_BY_DROPPING: f64 = 1e-245;
