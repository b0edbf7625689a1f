//! k-means of frames, in stages that can stop after any centre or block.

use ndarray::{ArrayView2, s};

use crate::error::Result;
use crate::numerics::kmeans::{BLOCK, KMeans, Points, Seeding, Tally};
use crate::parallel::{Partials, blocks};
use crate::store::Stages;

/// Collective. The stages `seeding` and `name`. Every rank has all of `rows`.
pub fn fit_kmeans(rows: ArrayView2<f64>, k: usize, name: &str, stages: &mut Stages) -> Result<KMeans> {
    let seed = stages.seed();
    let seeded = stages.run("seeding", &k, |stage| {
        let (team, points) = (stage.team(), Points::whole(stage.team(), rows.view()));
        let resumed = stage.resume()?.map(|saved: Seeding| saved.shared_among(team));
        let mut seeding = resumed.map_or_else(|| Seeding::new(&points, k, seed), Ok)?;
        while !seeding.is_done() {
            seeding.step(&points)?;
            stage.tick_with(seeding.share_done(), || seeding.gathered(team))?;
        }
        Ok(seeding.finish())
    })?;
    stages.run(name, &(), |stage| {
        let (mut model, mut partials) = stage.resume()?.unwrap_or((seeded, Partials::default()));
        let blocks = blocks(rows.nrows(), BLOCK);
        while !model.is_done() {
            let tally = stage.reduce_from(
                std::mem::take(&mut partials),
                blocks.len(),
                |block| Ok(Tally::of(rows.slice(s![blocks[block].clone(), ..]), model.centres.view())),
                Tally::merge,
                |stage, partials| stage.tick(model.share_done(), &(&model, partials)),
            )?;
            model.advance(tally);
            stage.tick(model.share_done(), &(&model, &partials))?;
        }
        Ok(model)
    })
}
