//! The datasets and tables of `mdmine fsc`.

use ndarray::{Array2, ArrayView2};

use super::mining::Step;
use super::{Edges, Fsc, Output, Substructure};
use crate::error::Result;
use crate::molecule::Topology;
use crate::numerics::bits::{BitMatrix, ones};
use crate::parallel::blocks;
use crate::store::Results;

/// Large datasets are written in pieces of about this many bytes.
const PIECE_BYTES: usize = 1 << 20;

fn offsets(lens: impl Iterator<Item = usize>) -> Vec<usize> {
    let ends = lens.scan(0, |end, len| {
        *end += len;
        Some(*end)
    });
    [0].into_iter().chain(ends).collect()
}

pub fn write(fsc: &Fsc, topology: &Topology, output: &Output, results: &mut Results) -> Result<()> {
    if !results.team().is_root() {
        return Ok(());
    }
    write_edges(&output.edges, results)?;
    write_mining(fsc, output, results)?;
    write_clusters(fsc, output, results)?;
    write_tables(fsc, topology, output, results);
    Ok(())
}

fn write_edges(edges: &Edges, results: &Results) -> Result<()> {
    results.set("bins", edges.bins as i64)?;
    results.put("pairs", &Array2::from(edges.pairs.clone()).mapv(i64::from))?;
    let cuts = ArrayView2::from_shape((edges.pairs.len(), edges.bins - 1), &edges.cuts)
        .expect("cuts for every pair");
    results.put("cuts", cuts)?;
    let row_bytes = edges.frames.div_ceil(8);
    results.reserve::<u8>("edge_occurrence", &[edges.len(), row_bytes])?;
    let mut bytes = Vec::new();
    for rows in blocks(edges.len(), PIECE_BYTES / row_bytes) {
        bytes.clear();
        for (done, edge) in (1..).zip(rows.clone()) {
            bytes.extend(edges.occurrence.row(edge).iter().flat_map(|word| word.to_le_bytes()));
            bytes.truncate(done * row_bytes);
        }
        let piece = ArrayView2::from_shape((rows.len(), row_bytes), &bytes).expect("whole rows");
        results.put_rows("edge_occurrence", rows.start, piece)?;
    }
    Ok(())
}

fn write_mining(fsc: &Fsc, output: &Output, results: &Results) -> Result<()> {
    let (kept, steps, substructures) = (&output.mined.kept, &output.mined.steps, &output.mined.substructures);
    results.set("min_count", i64::from(kept.min_count))?;
    results.set("support", kept.support)?;
    results.set("chance_share", kept.chance_share())?;
    results.set("target", fsc.options.target as i64)?;
    let count = |step: &Step| step.substructures.map_or(-1, |count| count as i64);
    results.put("support_scan/support", &steps.iter().map(|step| step.support).collect::<Vec<_>>())?;
    results.put("support_scan/substructures", &steps.iter().map(count).collect::<Vec<_>>())?;
    results.put("support_scan/chance_share", &steps.iter().map(Step::chance_share).collect::<Vec<_>>())?;

    let edges: Vec<i32> =
        substructures.iter().flat_map(|found| &found.edges).map(|&edge| edge as i32).collect();
    results.put("substructures/edges", &edges)?;
    results
        .put_indices("substructures/indptr", &offsets(substructures.iter().map(|found| found.edges.len())))?;
    results.put(
        "substructures/support",
        &substructures.iter().map(|found| i64::from(found.support)).collect::<Vec<_>>(),
    )?;
    if fsc.options.save_occurrence { write_occurrence(&output.edges, substructures, results) } else { Ok(()) }
}

fn write_occurrence(edges: &Edges, substructures: &[Substructure], results: &Results) -> Result<()> {
    let starts = offsets(substructures.iter().map(|found| found.support as usize));
    results.put_indices("occurrence/indptr", &starts)?;
    results.reserve::<i32>("occurrence/indices", &[starts[substructures.len()]])?;
    let mut vectors = BitMatrix::default();
    for rows in blocks(substructures.len(), 4 * PIECE_BYTES / edges.frames) {
        edges.rebuild(substructures[rows.clone()].iter(), &mut vectors);
        let frames: Vec<i32> =
            vectors.all_rows().into_iter().flat_map(ones).map(|frame| frame as i32).collect();
        results.put_part("occurrence/indices", starts[rows.start], &frames)?;
    }
    Ok(())
}

fn write_clusters(fsc: &Fsc, output: &Output, results: &Results) -> Result<()> {
    let Output { clustering, description, densities, .. } = output;
    results.put_indices("kmeans/seeds", &clustering.seeds)?;
    results.put_indices("kmeans/labels", &clustering.labels)?;
    results.set("kmeans/iterations", clustering.iterations as i64)?;
    results.put("centroid_correlation", &clustering.correlation)?;
    results.put("linkage", &Array2::from(clustering.linkage.clone()))?;
    results.put_indices("centroid_cluster", &clustering.centroid_cluster)?;
    results.put_indices("cluster", &clustering.members())?;

    results.put("dynamic_size", &description.dynamic_size.mapv(u64::cast_signed))?;
    results.put("edge_importance", &description.edge_importance)?;
    results.put("pair_importance", &description.pair_importance)?;
    results.put("residue_importance", &description.atom_importance(&output.edges, fsc.atoms.len()))?;
    results.put_indices("representative_frame", &description.representative_frames())?;
    results.put_structures("representatives", &output.representatives.structures)?;
    results.put_indices("representative_atoms", &output.representatives.selected)?;

    results.put("density/reference", &densities.reference)?;
    results.put("density/weighted", &densities.weighted)?;
    results.put("density/origin", &Array2::from(densities.grids.origins.clone()))?;
    results.set("density/spacing", densities.grids.spacing)
}

fn write_tables(fsc: &Fsc, topology: &Topology, output: &Output, results: &mut Results) {
    let clusters = super::findings::portraits(fsc, topology, output).into_iter().enumerate().map(
        |(cluster, portrait)| {
            vec![
                cluster.into(),
                portrait.substructures.into(),
                portrait.frame.into(),
                portrait.residues.into(),
                portrait.leading_edges.into(),
            ]
        },
    );
    results.table(
        "clusters",
        &["cluster", "substructures", "representative_frame", "residues", "leading_edges"],
        clusters,
    );

    let importance = output.description.atom_importance(&output.edges, fsc.atoms.len());
    let header: Vec<String> = ["atom".into()]
        .into_iter()
        .chain((0..importance.nrows()).map(|cluster| format!("cluster_{cluster}")))
        .collect();
    let rows =
        (topology.atom_labels(&fsc.atoms).into_iter().zip(importance.columns())).map(|(label, values)| {
            [label.into()].into_iter().chain(values.iter().map(|&value| value.into())).collect()
        });
    results.table("residue_importance", &header, rows);
}
