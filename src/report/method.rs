//! What the page calls each analysis, and whom to cite for it.

pub struct Method {
    pub name: &'static str,
    pub title: &'static str,
    pub papers: &'static [&'static str],
}

const DISSERTATION: &str = "Ho, Methods for Dynamical Analysis of Biomolecular Mechanisms in Molecular Dynamics \
    Simulations, dissertation, Georgia State University (2021), doi:10.57709/26658666.";
const CLEMENTI: &str =
    "Clementi, Multiscale characterization of macromolecular dynamics, lecture slides (2018).";

/// In the order of the page.
pub const METHODS: &[Method] = &[
    Method {
        name: "fsc",
        title: "Frequent substructure clustering",
        papers: &["Ho and Hamelberg, J. Chem. Theory Comput. 14, 6026 (2018).", DISSERTATION],
    },
    Method {
        name: "domains",
        title: "Coupled domain dynamics",
        papers: &[DISSERTATION, "Olsson and Noé, Proc. Natl. Acad. Sci. USA 116, 15001 (2019)."],
    },
    Method {
        name: "cyclo",
        title: "Cyclostationary motion",
        papers: &["Ho and Hamelberg, J. Chem. Theory Comput. 12, 372 (2016).", DISSERTATION],
    },
    Method {
        name: "coherence",
        title: "Coherence",
        papers: &["Nicholson, Minh and Eisenberg, ACS Omega 8, 13920 (2023), doi:10.1021/acsomega.3c00181."],
    },
    Method {
        name: "anca",
        title: "Anharmonic conformational analysis",
        papers: &["Parvatikar, Anharmonic Conformational Analysis of Biomolecular Simulations, thesis, \
            University of Pittsburgh (2018)."],
    },
    Method { name: "msm", title: "Slow coordinates and Markov model", papers: &[CLEMENTI] },
    Method {
        name: "diffmap",
        title: "Diffusion map",
        papers: &["Rohrdanz et al., J. Chem. Phys. 134, 124116 (2011)."],
    },
    Method {
        name: "isomap",
        title: "ISOMAP",
        papers: &["Das et al., Proc. Natl. Acad. Sci. USA 103, 9885 (2006)."],
    },
    Method {
        name: "s3d",
        title: "Coherent domains and assembly units",
        papers: &[
            "Boninsegna, Banisch and Clementi, J. Chem. Theory Comput. 14, 453 (2018).",
            "Banisch and Koltai, Chaos 27, 035804 (2017).",
        ],
    },
    Method { name: "features", title: "Features", papers: &[] },
];
