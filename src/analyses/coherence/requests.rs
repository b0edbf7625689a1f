//! Reading `--pairs`, and turning it into pairs of sites.

use super::contacts::{hydrogen_bonds, salt_bridges};
use super::network::{Kind, Link, Network, single_sites};
use super::search::Search;
use crate::error::{Result, bad_input};
use crate::molecule::{Residue, ResidueKind, Topology};
use crate::series::{Series, Site, ends_of, find_column, lower_triangle};
use crate::units::percent;

#[derive(PartialEq)]
pub enum Request {
    Hbonds,
    Bonds,
    SaltBridges,
    Leaves,
    All,
    Listed([Site; 2]),
}

fn named_request(word: &str) -> Option<Request> {
    match word.trim() {
        "hbonds" => Some(Request::Hbonds),
        "bonds" => Some(Request::Bonds),
        "salt-bridges" => Some(Request::SaltBridges),
        "leaves" => Some(Request::Leaves),
        "all" => Some(Request::All),
        _ => None,
    }
}

pub fn parse(words: &[String], series: &Series) -> Result<Vec<Request>> {
    let mut requests = Vec::new();
    for word in words {
        let named: Option<Vec<Request>> = word.split(',').map(named_request).collect();
        for request in named.map_or_else(|| listed_pair(word, series).map(|pair| vec![pair]), Ok)? {
            if matches!(request, Request::Listed(..)) || !requests.contains(&request) {
                requests.push(request);
            }
        }
    }
    if requests.is_empty() {
        requests.push(if series.is_table() { Request::All } else { Request::Hbonds });
    }
    if requests.len() > 1 && requests.contains(&Request::All) {
        return Err(bad_input!("--pairs all cannot be mixed with other pairs. Run them as two jobs"));
    }
    let needs_names = |request: &Request| !matches!(request, Request::All | Request::Listed(..));
    if series.topology().is_none() && requests.iter().any(needs_names) {
        return Err(bad_input!(
            "bonds, hydrogen bonds, salt bridges and leaves are found in a topology (-s). Without one, use \
             --pairs all, or list pairs as in --pairs 0,1"
        ));
    }
    Ok(requests)
}

fn listed_pair(word: &str, series: &Series) -> Result<Request> {
    let keywords = "hbonds, bonds, salt-bridges, leaves, all";
    let [first, second] = ends_of(word, keywords, |end| listed_site(end, series))?;
    if first.members == second.members {
        return Err(bad_input!(
            "--pairs: `{word}` pairs {} with itself. Name two different ends",
            first.name
        ));
    }
    Ok(Request::Listed([first, second]))
}

fn listed_site(text: &str, series: &Series) -> Result<Site> {
    if series.is_table() {
        return Ok(column_site(series, find_column(series.names(), text)?));
    }
    let members = series.ensemble().atoms_named(text).map_err(|error| bad_input!("--pairs: {error}"))?;
    Ok(match members.len() {
        1 => single_sites(series.topology(), &members).remove(0),
        _ => Site { name: text.into(), members },
    })
}

fn column_site(table: &Series, column: usize) -> Site {
    Site { name: table.names()[column].clone(), members: vec![column] }
}

/// What `--select` is by default.
pub fn default_selection(requests: &[Request], topology: Option<&Topology>) -> &'static str {
    match requests {
        _ if topology.is_none_or(|topology| !topology.residues.iter().any(Residue::is_polymer)) => "all",
        [Request::All] => "(protein and name CA) or (nucleic and name P)",
        _ => "protein or nucleic",
    }
}

/// About how many sites and pairs there will be, for the plan.
pub fn expected_size(
    requests: &[Request],
    topology: Option<&Topology>,
    selected: &[usize],
) -> (usize, usize) {
    let (atoms, residues) =
        (selected.len(), topology.map_or(0, |topology| topology.residues_of(selected).len()));
    let size = |request: &Request| match request {
        Request::Hbonds => (2 * residues, residues),
        Request::SaltBridges | Request::Leaves => (residues / 2, residues / 2),
        Request::Bonds => (atoms, atoms),
        Request::All => (atoms, atoms * atoms.saturating_sub(1) / 2),
        Request::Listed(..) => (2, 1),
    };
    requests.iter().map(size).fold((0, 0), |sum, size| (sum.0 + size.0, sum.1 + size.1))
}

/// Collective.
pub fn resolve(requests: &[Request], search: &mut Search) -> Result<Network> {
    let (series, selected, mut network) = (search.series, search.selected, Network::default());
    for request in requests {
        let links = match request {
            Request::All => return Ok(complete_network(series, selected)),
            Request::Listed(ends) => vec![(Kind::Listed, ends.clone())],
            Request::Hbonds => hydrogen_bonds(series.require_topology()?, search)?,
            Request::SaltBridges => salt_bridges(series.require_topology()?, search)?,
            Request::Bonds => bonds(series.require_topology()?, selected),
            Request::Leaves => leaves(series.require_topology()?, selected),
        };
        network.missing.extend(links.is_empty().then(|| why_none(request, search.occupancy)));
        for (kind, ends) in links {
            let pair = ends.map(|site| network.place(&site));
            network.pairs.push(pair);
            network.kinds.push(kind);
        }
    }
    if network.asked() == 0 {
        return Err(bad_input!(
            "the selection has no pairs to compare: {}. Widen --select, or choose other --pairs, such as all",
            network.missing.join("; ")
        ));
    }
    Ok(network)
}

fn why_none(request: &Request, occupancy: f64) -> String {
    let often = format!("in {} of the frames (--occupancy)", percent(occupancy));
    match request {
        Request::Hbonds => format!("no hydrogen bond joins a selected backbone N and O {often}"),
        Request::SaltBridges => format!("no salt bridge joins selected charged groups {often}"),
        Request::Leaves => {
            "no five residues in a row have their backbone selected, as two leaves need".into()
        }
        _ => "no bond joins two selected atoms".into(),
    }
}

fn complete_network(series: &Series, selected: &[usize]) -> Network {
    let sites = match series.is_table() {
        true => selected.iter().map(|&column| column_site(series, column)).collect(),
        false => single_sites(series.topology(), selected),
    };
    let mut network = Network::default();
    sites.iter().for_each(|site| _ = network.place(site));
    network.pairs = lower_triangle(sites.len()).map(<[usize; 2]>::from).collect();
    network.kinds = vec![Kind::All; network.pairs.len()];
    network
}

fn bonds(topology: &Topology, selected: &[usize]) -> Vec<Link> {
    let sites = single_sites(Some(topology), selected);
    let site = |atom: usize| selected.binary_search(&atom).ok().map(|place| sites[place].clone());
    topology.bonds.iter().filter_map(|&[a, b]| Some((Kind::Bond, [site(a)?, site(b)?]))).collect()
}

/// A leaf is the backbone from one Cα up to, not including, the Cα two residues on. Leaves tile each strand.
fn leaves(topology: &Topology, selected: &[usize]) -> Vec<Link> {
    let atom = |residue: usize, name: &str| {
        topology.find(residue, name).filter(|atom| selected.binary_search(atom).is_ok())
    };
    let mut residues = topology.residues_of(selected);
    residues.retain(|&residue| topology.residues[residue].kind == ResidueKind::Protein);
    let leaf = |first: usize| {
        let parts: [&[&str]; 3] = [&["CA", "C", "O"], &["N", "CA", "C", "O"], &["N"]];
        let members = (first..)
            .zip(parts)
            .flat_map(|(residue, names)| names.iter().filter_map(move |name| atom(residue, name)));
        let name = format!("leaf {}-{}", topology.residue_label(first), topology.residue_label(first + 1));
        Site { name, members: members.collect() }
    };
    let mut pairs = Vec::new();
    for strand in residues.chunk_by(|&a, &b| b == a + 1 && topology.continues(a)) {
        let starts = strand.windows(3).map(|three| three[0]).filter(|&first| atom(first, "CA").is_some());
        let starts: Vec<usize> = starts.step_by(2).collect();
        pairs.extend(starts.windows(2).map(|two| (Kind::Leaves, [leaf(two[0]), leaf(two[1])])));
    }
    pairs
}
