//! Takes many steps of a forward run at once, with an error that is proved afterwards.
//!
//! Let `M` be a stride of steps. It damps all but the slow motions of a chain, so Arnoldi's method
//! finds a few vectors `V` and a small matrix `H` with `M V ≈ V H`. The distribution after `j`
//! strides is then near `V c(j)`, where `c(j + 1) = H c(j)`, which costs next to nothing.
//!
//! Truncation and rounding together disturb that distribution, in each stride, by at most
//! `|V| e(j)` for a small vector `e(j)`. Steps never add to mass. So a disturbance is charged
//! either as lost mass, or where it is a small share of a state's own mass, as a relative error.
//! Steady states, quasi-stationary decay and slow degradation all come out as cases of this.

use rayon::prelude::*;

use super::arnoldi::ArnoldiBasis;
use super::tally::{SHARE, Tally};
use super::transposed::{Reading, Transposed};
use crate::control::Control;
use crate::number::rounding::{NEGLIGIBLE, with_higher_orders};
use crate::solve::kernel::{self, UNIT};
use crate::solve::timed::error_terms::{self, MAX_UNDERFLOW};
use crate::source::Result;

/// Fewer steps are simply taken.
pub const MIN_STEPS: f64 = 600.0;

/// A Krylov step ends with this many vectors, unless they cover half of the run. Its reach grows with their square, so
/// a few more then finish it.
const USUAL_VECTORS: usize = 40;
/// The most vectors in one Krylov step, and the most numbers in them all.
const MAX_VECTORS: usize = 60;
const MAX_NUMBERS: usize = 1 << 27;

/// How often a Krylov step may seem to have converged, and yet fail its proof.
const MAX_FAILED_PROOFS: usize = 8;

/// Truncation below this may be a small share of every state's mass, whatever it is as lost mass.
const FINE_TRUNCATION: f64 = 1e-11;

/// The steps in a stride, for a run of this many. Shorter strides need fewer products but more vectors.
pub fn stride(total: f64) -> u64 {
    (total.sqrt() / 4.0).max(12.0) as u64
}

/// About the products that a run of so many steps takes.
pub fn usual_products(steps: f64) -> f64 {
    const PRODUCTS_PER_ROOT: f64 = 20.0;
    steps.min(PRODUCTS_PER_ROOT * steps.sqrt())
}

/// Moves `mass` and the tally on as far as it can prove, and returns the products that it took.
pub fn step(
    transposed: &Transposed,
    mass: &mut [f64],
    tally: &mut Tally,
    stride: u64,
    control: &Control,
) -> Result<u64> {
    let Some(mut basis) = ArnoldiBasis::new(mass, stride, error_terms::krylov_stride(stride, &transposed.matrix))
    else {
        return Ok(0);
    };
    let max_vectors = (MAX_NUMBERS / mass.len()).clamp(8, MAX_VECTORS);
    let mut failed_proofs = 0;
    loop {
        let is_closed = basis.extend(transposed, control)?;
        let prediction = Prediction::new(&basis, tally);
        let is_far = 2.0 * (prediction.points.len() as f64) * (stride as f64) < tally.steps_left();
        let is_full = basis.size() == max_vectors || basis.size() == USUAL_VECTORS && is_far;
        let is_last = is_closed || is_full || failed_proofs == MAX_FAILED_PROOFS;
        if !prediction.is_complete && !is_last {
            continue;
        }
        let proof = prediction.prove(&basis, tally);
        if proof.strides + 1 == prediction.points.len() || is_last {
            prediction.follow(&basis, proof, mass, tally);
            return Ok(basis.size() as u64 * stride);
        }
        failed_proofs += 1;
    }
}

/// Where the small matrix says that the distribution goes, as far as that seems right.
struct Prediction {
    /// `c(j)`, each followed by the factor that was dropped from it.
    points: Vec<Vec<f64>>,
    /// Whether there is no need to go further.
    is_complete: bool,
    /// The mass that each stride may lose.
    allowed_loss: f64,
}

/// How far a prediction holds, and at what price.
struct Proof {
    strides: usize,
    relative: f64,
    lost: f64,
}

impl Prediction {
    fn new(basis: &ArnoldiBasis, tally: &Tally) -> Self {
        let (size, stride) = (basis.size(), basis.stride as f64);
        let wanted = (tally.steps_left() / stride).ceil() as usize;
        let share = SHARE * tally.epsilon * stride / tally.mixture.last_wanted();
        let mut start = vec![0.0; size + 1];
        start[0] = basis.length;
        let (mut points, mut totals, mut truncated) = (vec![start], vec![tally.totals], vec![0.0]);
        let allowed_leak = tally.allowed_leak();
        let is_over = |totals: &[Reading]| totals.len() > wanted || totals[totals.len() - 1].leak > 2.0 * allowed_leak;
        while !is_over(&totals) {
            let last = points.len() - 1;
            let next = ArnoldiBasis::advance(&basis.columns, points[last].iter().copied());
            let dropped = truncated[last] + next[size].abs() * basis.masses[size];
            if dropped.is_nan() || dropped > share * points.len() as f64 {
                break;
            }
            totals.push(totals[last].plus_multiple(1.0, &basis.stride_sum(&points[last])));
            truncated.push(dropped);
            points.push(next);
        }

        let worth = |(index, mean): (usize, f64)| {
            let strides = ((mean - tally.step as f64) / stride) as usize;
            let reached = strides.min(points.len() - 1);
            let at_end = basis.reading(&points[reached], 0);
            let sides = (0..tally.sides).map(|side| totals[reached].reward[side] + at_end.terminal_value[side]);
            let worth = sides.fold(f64::INFINITY, f64::min) / UNIT / tally.mixture.ceiling.after(mean).max(1.0);
            if reached == strides { worth } else { worth.max(tally.guesses[index]) }
        };
        let allowed_loss = share * tally.mixture.pending_points().map(worth).fold(1.0, f64::min).max(NEGLIGIBLE);
        let tolerated = (allowed_loss / 2.0).max(FINE_TRUNCATION / wanted as f64);
        let is_tolerated = |(strides, &dropped): (usize, &f64)| dropped <= tolerated * strides as f64;
        points.truncate(truncated.iter().enumerate().rposition(is_tolerated).map_or(1, |last| last + 1));
        Self { is_complete: is_over(&totals[..points.len()]), points, allowed_loss }
    }

    /// `e(j)`: truncation, the rounding of the small product and of orthogonalisation that led
    /// here, and the rounding of the stride from here on.
    fn disturbance(&self, basis: &ArnoldiBasis, index: usize) -> Vec<f64> {
        let size = basis.size();
        let before = index.checked_sub(1).map_or(&[][..], |before| &self.points[before]);
        let mut bounds = ArnoldiBasis::advance(&basis.magnitudes, before.iter().map(|factor| factor.abs()));
        let small = error_terms::arnoldi_column(size);
        for (at, (bound, factor)) in bounds.iter_mut().zip(&self.points[index]).enumerate() {
            *bound = small * *bound
                + factor.abs() * if at == size { with_higher_orders(1.0) } else { basis.rounding + small };
        }
        bounds
    }

    fn prove(&self, basis: &ArnoldiBasis, tally: &Tally) -> Proof {
        let count = self.points.len();
        let disturbances: Vec<Vec<f64>> = (0..count).map(|index| self.disturbance(basis, index)).collect();
        let lost = disturbances.iter().flat_map(|each| each.iter().zip(&basis.masses)).map(|(e, mass)| e * mass).sum();
        if lost <= self.allowed_loss * count as f64 {
            return Proof { strides: count - 1, relative: 0.0, lost };
        }
        let share = SHARE * tally.epsilon * basis.stride as f64 / tally.mixture.last_wanted();
        let (mut proved, mut lost, combining) = (0, 0.0, error_terms::krylov_combination(basis.size()));
        while proved < count {
            let end = self.end_of_like_points(proved);
            let middle = &self.points[proved.midpoint(end - 1)][..basis.size()];
            let mut worst = vec![0.0f64; basis.size() + 1];
            for (point, disturbance) in self.points[proved..end].iter().zip(&disturbances[proved..]) {
                for (at, worst) in worst.iter_mut().enumerate() {
                    let apart =
                        middle.get(at).map_or(0.0, |middle| (point[at] - middle).abs() + combining * middle.abs());
                    *worst = worst.max(disturbance[at] + share * apart);
                }
            }
            let with_these = lost + (end - proved) as f64 * excess(&basis.vectors(), &worst, middle, share);
            if with_these.is_nan() || with_these > self.allowed_loss * count as f64 {
                break;
            }
            (proved, lost) = (end, with_these);
        }
        Proof { strides: proved.saturating_sub(1), relative: share * proved as f64, lost }
    }

    /// Points that differ little are proved together.
    fn end_of_like_points(&self, first: usize) -> usize {
        let size: f64 = self.points[first].iter().map(|factor| factor.abs()).sum();
        let apart = |point: &Vec<f64>| point.iter().zip(&self.points[first]).map(|(a, b)| (a - b).abs()).sum::<f64>();
        let later = self.points[first + 1..].iter().take(first / 8);
        first + 1 + later.take_while(|point| apart(point) <= size / 8.0).count()
    }

    fn follow(&self, basis: &ArnoldiBasis, proof: Proof, mass: &mut [f64], tally: &mut Tally) {
        if proof.strides == 0 {
            return;
        }
        tally.error_bound = tally
            .error_bound
            .plus_relative(proof.relative)
            .plus_absolute(error_terms::lost_mass(proof.lost) + MAX_UNDERFLOW);
        for point in &self.points[..proof.strides] {
            if tally.step + basis.stride <= tally.mixture.first_wanted() {
                tally.pass(basis.stride, basis.stride_sum(point));
            } else {
                (0..basis.stride as usize).for_each(|step| tally.record(basis.reading(point, step)));
            }
        }
        mass.fill(0.0);
        kernel::add_combination(&basis.vectors(), &self.points[proof.strides][..basis.size()], mass);
        mass.iter_mut().for_each(|mass| *mass = mass.max(0.0));
    }
}

/// The mass by which `|V| disturbance` exceeds `share` times `V point`, over the states where it does.
fn excess(vectors: &[&[f64]], disturbance: &[f64], point: &[f64], share: f64) -> f64 {
    const PIECE: usize = 1024;
    let count = vectors[0].len();
    let of_piece = |piece: usize| {
        let rows = piece * PIECE..count.min((piece + 1) * PIECE);
        let (mut bounds, mut masses) = ([0.0; PIECE], [0.0; PIECE]);
        kernel::vectorised(
            #[inline(always)]
            || {
                for (index, vector) in vectors.iter().enumerate() {
                    let (weight, factor) = (disturbance[index], point.get(index).copied().unwrap_or(0.0));
                    for ((bound, mass), number) in bounds.iter_mut().zip(&mut masses).zip(&vector[rows.clone()]) {
                        *bound += weight * number.abs();
                        *mass += factor * number;
                    }
                }
            },
        );
        bounds
            .iter()
            .zip(masses)
            .map(|(bound, mass)| (with_higher_orders(*bound) - share * mass.max(0.0)).max(0.0))
            .sum()
    };
    let pieces: Vec<f64> = (0..count.div_ceil(PIECE)).into_par_iter().with_min_len(4).map(of_piece).collect();
    pieces.iter().sum::<f64>() / UNIT
}
