//! Diffusion along one coordinate: its free energy, D(x), and the rates over its barrier, predicted and counted.

use ndarray::ArrayView1;

use super::scales::median;
use crate::kinetics::free_energy::{Bins, free_energy};
use crate::series::Timeline;

/// The cells of the integral over the barrier.
const CELLS: usize = 200;
/// A dip counts as a barrier if it lies this many standard errors below both wells...
const SIGNIFICANCE: f64 = 4.0;
/// ...and holds at most this share of their frames.
const DEPTH: f64 = 0.6;

pub struct Profile {
    pub bins: Bins,
    /// In kJ/mol.
    pub energy: Vec<f64>,
    /// In 1/ps, as the coordinate has no unit; 0 in empty bins.
    pub diffusion: Vec<f64>,
    pub barrier: Option<Barrier>,
}

/// Pairs are for the lower well and then the upper; rates are for leaving that well, in 1/ps.
pub struct Barrier {
    pub wells: [f64; 2],
    pub top: f64,
    /// The share of the frames in the middle third between the wells.
    pub midway: f64,
    pub populations: [f64; 2],
    pub kramers: [f64; 2],
    pub counted: [f64; 2],
    pub transitions: [usize; 2],
}

struct Path<'a> {
    x: ArrayView1<'a, f64>,
    timeline: &'a Timeline,
    lag: usize,
}

impl Path<'_> {
    /// D·p in each bin, where p is the probability density. Each step adds Δx²/2τ, spread evenly over the stretch
    /// that it covers. Booking it at its start would fail here, where one step can cross the whole barrier.
    fn conductance(&self, bins: Bins) -> Vec<f64> {
        let (mut sums, mut steps) = (vec![0.0; bins.count], 0.0);
        for start in self.timeline.pairs(self.lag).earlier() {
            let (a, b) = (self.x[start], self.x[start + self.lag]);
            let (low, high) = (a.min(b), a.max(b));
            for (bin, sum) in sums.iter_mut().enumerate().take(bins.index(high) + 1).skip(bins.index(low)) {
                *sum += (high - low) * (high.min(bins.edge(bin + 1)) - low.max(bins.edge(bin))).max(0.0);
            }
            steps += 1.0;
        }
        let divisor = 2.0 * self.lag as f64 * self.timeline.dt_ps * steps * bins.width;
        sums.iter().map(|sum| sum / divisor).collect()
    }

    /// A transition is a passage from one well's bottom to the other's. Time counts for the well visited last.
    fn counted(&self, wells: [f64; 2]) -> ([usize; 2], [f64; 2]) {
        let (mut transitions, mut waits) = ([0; 2], [0_usize; 2]);
        for run in self.timeline.runs() {
            let mut last: Option<usize> = None;
            for x in run.map(|frame| self.x[frame]) {
                let now = [x <= wells[0], x >= wells[1]].iter().position(|&inside| inside).or(last);
                if let Some(well) = last {
                    waits[well] += 1;
                    transitions[well] += usize::from(now != last);
                }
                last = now;
            }
        }
        (
            transitions,
            [0, 1].map(|well| transitions[well] as f64 / (waits[well].max(1) as f64 * self.timeline.dt_ps)),
        )
    }

    fn barrier(&self, top: f64) -> Barrier {
        // A well's fullest bin often lies at the very end of the coordinate, so its median stands for its bottom.
        let (lower, upper): (Vec<f64>, Vec<f64>) = self.x.iter().partition(|&&x| x < top);
        let below = lower.len() as f64 / self.x.len() as f64;
        let wells = [lower, upper].map(median);
        let third = (wells[1] - wells[0]) / 3.0;
        let midway = self.x.iter().filter(|x| (wells[0] + third..wells[1] - third).contains(x)).count()
            as f64
            / self.x.len() as f64;
        let cells = Bins::between(wells[0], wells[1], CELLS);
        let resistance: f64 =
            self.conductance(cells).iter().map(|conductance| cells.width / conductance).sum();
        let (populations, (transitions, counted)) = ([below, 1.0 - below], self.counted(wells));
        let kramers = populations.map(|population| (resistance * population).recip());
        Barrier { wells, top, midway, populations, kramers, counted, transitions }
    }
}

/// The bin between two peaks that stands out most from the counting noise.
fn dip(counts: &[f64]) -> Option<usize> {
    let peak = |counts: &[f64]| counts.iter().copied().fold(0.0, f64::max);
    let mut best = (SIGNIFICANCE, None);
    for dip in 1..counts.len() - 1 {
        let rim = peak(&counts[..dip]).min(peak(&counts[dip + 1..]));
        let significance = (rim - counts[dip]) / (rim + counts[dip]).sqrt();
        if significance > best.0 && counts[dip] <= DEPTH * rim {
            best = (significance, Some(dip));
        }
    }
    best.1
}

impl Profile {
    /// Some run must be longer than `lag`.
    pub fn along(x: ArrayView1<f64>, timeline: &Timeline, lag: usize, temperature: f64) -> Self {
        let (path, bins) = (Path { x: x.view(), timeline, lag }, Bins::covering(x));
        let mut counts = vec![0.0; bins.count];
        x.iter().for_each(|&x| counts[bins.index(x)] += 1.0);
        let most = counts.iter().copied().fold(0.0, f64::max);
        let diffusion = |(conductance, &count): (f64, &f64)| {
            if count > 0.0 { conductance * bins.width * x.len() as f64 / count } else { 0.0 }
        };
        Self {
            bins,
            energy: counts.iter().map(|&count| free_energy(count, most, temperature)).collect(),
            diffusion: path.conductance(bins).into_iter().zip(&counts).map(diffusion).collect(),
            barrier: dip(&counts).map(|bin| path.barrier(bins.centre(bin))),
        }
    }
}

/// The correlation of `x` with itself `lag` frames later, within runs.
pub fn autocorrelation(x: ArrayView1<f64>, timeline: &Timeline, lag: usize) -> f64 {
    let pairs = timeline.pairs(lag);
    let mean =
        pairs.earlier().map(|start| x[start] + x[start + lag]).sum::<f64>() / (2 * pairs.count()) as f64;
    let (lagged, squares) = pairs.earlier().fold((0.0, 0.0), |(lagged, squares), start| {
        let (early, late) = (x[start] - mean, x[start + lag] - mean);
        (lagged + 2.0 * early * late, squares + early * early + late * late)
    });
    if squares > 0.0 { lagged / squares } else { 0.0 }
}

#[cfg(test)]
mod tests {
    use ndarray::Array1;
    use rand::RngExt;
    use rand_distr::StandardNormal;

    use super::*;
    use crate::numerics::random::stream;

    const STEP: f64 = 0.002;

    /// Brownian motion with D = 1 under `force`, in units of kT.
    fn profile(force: fn(f64) -> f64) -> Profile {
        let (mut random, mut x) = (stream(3, "brownian", &[]), 1.0);
        let path = Array1::from_shape_fn(2_000_000, |_| {
            x += force(x) * STEP + (2.0 * STEP).sqrt() * random.sample::<f64, _>(StandardNormal);
            x
        });
        Profile::along(path.view(), &Timeline::new(vec![1_000_000; 2], STEP), 1, 300.0)
    }

    #[test]
    fn a_double_well_gives_its_diffusion_coefficient_and_rate() {
        let profile = profile(|x| -12.0 * x * (x * x - 1.0));
        assert!(profile.diffusion[16..48].iter().all(|d| (d - 1.0).abs() < 0.08), "{:?}", profile.diffusion);
        let boltzmann = |sign: f64, steps: std::ops::Range<i32>| {
            steps
                .map(|step| (sign * 3.0 * ((f64::from(step) / 1e3).powi(2) - 1.0).powi(2)).exp() / 1e3)
                .sum::<f64>()
        };
        let exact = 1.0 / (boltzmann(1.0, -1000..1000) * boltzmann(-1.0, 0..3000));
        let barrier = profile.barrier.unwrap();
        for rate in [barrier.kramers, barrier.counted].concat() {
            assert!((rate / exact - 1.0).abs() < 0.15, "{rate} against {exact}");
        }
    }

    #[test]
    fn a_single_well_has_no_barrier() {
        assert!(profile(|x| -5.0 * x).barrier.is_none());
    }

    #[test]
    fn nothing_crosses_from_one_run_to_the_next() {
        let x = Array1::from_shape_fn(200, |frame| (frame / 100) as f64 + 0.01 * (frame % 2) as f64);
        let barrier = Profile::along(x.view(), &Timeline::new(vec![100; 2], 1.0), 1, 300.0).barrier.unwrap();
        assert_eq!((barrier.transitions, barrier.kramers, barrier.counted), ([0; 2], [0.0; 2], [0.0; 2]));
    }
}
