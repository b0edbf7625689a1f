//! One model on one tile: its emissions, its likelihood and its gradient.

use std::cell::RefCell;

use ndarray::{Array1, Array2};

use super::chain::{Chain, Tile};
use super::kernels::{LANES, Lanes, Row, add_dots, combine, expand, multiply, respond_in_both};
use super::trellis::{Trellis, backward, forward, marginalise, observe};
use super::{Hmm, inputs_of};

/// The buffers of one thread.
#[derive(Default)]
pub struct Workspace {
    /// By residue and state.
    residuals: Vec<[Row; 2]>,
    /// The log emission, by domain and state.
    logs: Vec<[Row; 2]>,
    spins: Row,
    pub(super) trellis: Trellis,
}

thread_local! {
    // Fresh buffers would cost more in page faults than a tile costs in arithmetic.
    static BUFFERS: RefCell<Box<(Workspace, Tile)>> = RefCell::default();
}

/// A tile whose lanes all start afresh, on which many similar models are run.
pub struct Batch<'a> {
    tile: Tile,
    /// A model and its log emissions. Others that share a domain with it need not compute that one again.
    common: Option<(&'a Hmm, Vec<[Row; 2]>)>,
}

impl<'a> Batch<'a> {
    pub fn new(chain: &Chain, index: usize, common: Option<&'a Hmm>) -> Self {
        let mut tile = Tile::default();
        tile.load(chain, index);
        let logs_of = |model: &Hmm| {
            Workspace::with(|workspace| {
                workspace.emit(model, &tile);
                workspace.logs.clone()
            })
        };
        Self { common: common.map(|model| (model, logs_of(model))), tile }
    }

    pub fn steps(&self) -> f64 {
        self.tile.valid.cells().iter().map(|&valid| f64::from(valid)).sum()
    }

    fn known(&self, model: &Hmm, domain: usize) -> Option<&[Row; 2]> {
        let (common, logs) = self.common.as_ref()?;
        let is_alike =
            |residue: usize| match [model, *common].map(|model| model.assignment[residue] == domain) {
                [true, true] => model.weights[residue] == common.weights[residue],
                [ours, theirs] => ours == theirs,
            };
        (0..model.weights.len()).all(is_alike).then(|| &logs[domain])
    }
}

/// Of the log-likelihood of a batch.
pub struct Gradient {
    /// For each residue, places in its weights with their slopes. The field comes last.
    pub weights: Vec<Vec<(usize, [f64; 2])>>,
    /// With respect to the logit of each transition chance.
    pub transition: Array2<f64>,
    /// The expected number of steps that leave each overall state.
    pub visits: Array1<f64>,
}

impl Workspace {
    /// Lends this thread's buffers to `work`, which must not wait for other threads.
    pub fn with<T>(work: impl FnOnce(&mut Self) -> T) -> T {
        BUFFERS.with_borrow_mut(|buffers| work(&mut buffers.0))
    }

    /// Like [`Workspace::with`], with a tile of `chain`.
    pub(super) fn on<T>(chain: &Chain, index: usize, work: impl FnOnce(&mut Self, &Tile) -> T) -> T {
        BUFFERS.with_borrow_mut(|buffers| {
            let (workspace, tile) = &mut **buffers;
            tile.load(chain, index);
            work(workspace, tile)
        })
    }

    /// Prepares the trellis, and returns the part of each lane's log-likelihood that it leaves out.
    /// `known` gives a group's log emissions where they need no computing.
    fn emit_with<'a>(
        &mut self,
        model: &Hmm,
        tile: &Tile,
        known: impl Fn(usize) -> Option<&'a [Row; 2]>,
    ) -> [f64; LANES] {
        self.residuals.resize_with(model.weights.len(), Default::default);
        self.logs.resize_with(model.domains.max(1), Default::default);
        self.logs.iter_mut().flatten().for_each(|row| row.cells_mut().fill(0.0));
        for (group, inputs) in inputs_of(&model.assignment).iter().enumerate() {
            let logs = &mut self.logs[if model.domains == 0 { 0 } else { group }];
            if let Some(known) = known(group) {
                logs.clone_from(known);
                continue;
            }
            for &residue in &inputs[..inputs.len() - 1] {
                combine(&model.weights[residue], inputs, &tile.before, &mut self.residuals[residue]);
                expand(&tile.after[residue], [-1.0, 1.0], &mut self.spins);
                respond_in_both(&self.spins, &mut self.residuals[residue], logs);
            }
        }
        observe(&mut self.trellis, &self.logs, model.domains, &tile.valid)
    }

    pub(super) fn emit(&mut self, model: &Hmm, tile: &Tile) -> [f64; LANES] {
        self.emit_with(model, tile, |_| None)
    }

    /// The log-likelihood.
    pub fn score(&mut self, model: &Hmm, batch: &Batch) -> f64 {
        let emitted = self.emit_with(model, &batch.tile, |domain| batch.known(model, domain));
        let hidden = forward(&mut self.trellis, &model.single_matrix(), &batch.tile, &flat(model));
        emitted.iter().chain(&hidden).sum()
    }

    /// The gradient of [`Workspace::score`]. With respect to a log emission, it is the posterior of that state.
    /// Couplings between residues of which neither `is_wanted` are left out, and so are domains without any.
    pub fn gradient(&mut self, model: &Hmm, batch: &Batch, is_wanted: &[bool]) -> Gradient {
        let (tile, matrix) = (&batch.tile, model.single_matrix());
        let has_wanted = |domain: usize| {
            model.assignment.iter().zip(is_wanted).any(|(&own, &wanted)| wanted && own == domain)
        };
        self.emit_with(model, tile, |domain| batch.known(model, domain).filter(|_| !has_wanted(domain)));
        forward(&mut self.trellis, &matrix, tile, &flat(model));
        backward(&mut self.trellis, &matrix, tile, &flat(model));
        let mut weights = vec![Vec::new(); model.weights.len()];
        let (mut posterior, mut weighted) = <([Row; 2], [Row; 2])>::default();
        for (domain, inputs) in
            inputs_of(&model.assignment).iter().enumerate().filter(|group| has_wanted(group.0))
        {
            marginalise(&self.trellis, model.bit(domain), &mut posterior);
            let few: Vec<usize> =
                inputs.iter().copied().filter(|&input| is_wanted.get(input) != Some(&false)).collect();
            for &residue in &inputs[..inputs.len() - 1] {
                for state in 0..2 {
                    multiply(&mut weighted[state], &posterior[state], &self.residuals[residue][state]);
                }
                let chosen = if is_wanted[residue] { inputs } else { &few };
                let mut slopes = vec![[0.0; 2]; chosen.len()];
                add_dots(&weighted, chosen, &tile.before, &mut slopes);
                let places = chosen.iter().map(|input| inputs.partition_point(|other| other < input));
                weights[residue] = places.zip(slopes).collect();
            }
        }
        let (visits, mut transition) = model.departures(&self.trellis.counts(&matrix));
        for ((from, domain), slope) in transition.indexed_iter_mut() {
            *slope -= visits[from] * model.transition[(from, domain)];
        }
        Gradient { weights, transition, visits }
    }
}

fn flat(model: &Hmm) -> Vec<Lanes> {
    vec![[1.0 / model.states() as f32; LANES]; model.states()]
}

#[cfg(test)]
mod tests {
    use super::super::naive::Case;
    use super::*;

    #[test]
    fn the_likelihood_is_the_sum_over_all_hidden_paths() {
        for (seed, domains) in (0..12).zip([0, 1, 2, 3].into_iter().cycle()) {
            let case = Case::random(seed, domains, 5, &[5, 1, 3], 1 + seed as usize % 3);
            let score = Workspace::default().score(&case.model, &Batch::new(&case.chain(), 0, None));
            assert!((score - case.sum_over_paths(&case.model)).abs() < 2e-4, "seed {seed}");
        }
    }

    #[test]
    fn shortcuts_change_no_bit() {
        let case = Case::random(7, 3, 12, &[200], 1);
        let (mut assignment, mut is_wanted) = (case.model.assignment.clone(), [false; 12]);
        (assignment[5], is_wanted[5]) = ((assignment[5] + 1) % 3, true);
        let (model, workspace) = (case.model.regrouped(assignment, &[0.1; 12]), &mut Workspace::default());
        let [plain, primed] = [None, Some(&case.model)].map(|common| Batch::new(&case.chain(), 0, common));
        assert_eq!((0..3).filter_map(|domain| primed.known(&model, domain)).count(), 1);
        let part = workspace.gradient(&model, &primed, &is_wanted).weights;
        let whole = workspace.gradient(&model, &plain, &[true; 12]).weights;
        assert_eq!(part.iter().flatten().count(), 6 + 4 * 2);
        assert!(part.iter().zip(whole).all(|(part, whole)| part.iter().all(|slope| whole.contains(slope))));
        assert_eq!(workspace.score(&model, &primed), workspace.score(&model, &plain));
    }

    #[test]
    fn gradients_match_finite_differences() {
        for domains in 1..=3 {
            let case = Case::random(domains as u64, domains, 6, &[30, 12], 2);
            let gradient =
                Workspace::default().gradient(&case.model, &Batch::new(&case.chain(), 0, None), &[true; 6]);
            let check = |slope: f64, nudge: &dyn Fn(&mut Hmm, f64)| {
                let [up, down] = [1.0, -1.0].map(|sign| {
                    let mut model = case.model.clone();
                    nudge(&mut model, sign / 512.0);
                    case.smooth(&model).0
                });
                assert!(
                    (slope - (up - down) * 256.0).abs() < 1e-3,
                    "{slope} against {}",
                    (up - down) * 256.0
                );
            };
            for (residue, slopes) in gradient.weights.iter().enumerate() {
                assert_eq!(slopes.len(), case.model.weights[residue].len());
                for (place, slope) in slopes.iter().flat_map(|slope| slope.1).enumerate() {
                    check(slope, &|model, step| {
                        model.weights[residue].as_flattened_mut()[place] += step as f32
                    });
                }
            }
            for (place, &slope) in gradient.transition.indexed_iter() {
                check(slope, &|model, step| {
                    let odds = step.exp() * model.transition[place] / (1.0 - model.transition[place]);
                    model.transition[place] = odds / (1.0 + odds);
                });
            }
        }
    }
}
