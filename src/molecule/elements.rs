//! Chemical elements, and guessing them where a file gives only names or masses.

/// Symbol and standard atomic weight, in the order of atomic number.
#[rustfmt::skip]
const ELEMENTS: [(&str, f64); 92] = [
    ("H", 1.008), ("He", 4.0026), ("Li", 6.94), ("Be", 9.0122), ("B", 10.81), ("C", 12.011), ("N", 14.007),
    ("O", 15.999), ("F", 18.998), ("Ne", 20.180), ("Na", 22.990), ("Mg", 24.305), ("Al", 26.982),
    ("Si", 28.085), ("P", 30.974), ("S", 32.06), ("Cl", 35.45), ("Ar", 39.948), ("K", 39.098), ("Ca", 40.078),
    ("Sc", 44.956), ("Ti", 47.867), ("V", 50.942), ("Cr", 51.996), ("Mn", 54.938), ("Fe", 55.845),
    ("Co", 58.933), ("Ni", 58.693), ("Cu", 63.546), ("Zn", 65.38), ("Ga", 69.723), ("Ge", 72.630),
    ("As", 74.922), ("Se", 78.971), ("Br", 79.904), ("Kr", 83.798), ("Rb", 85.468), ("Sr", 87.62),
    ("Y", 88.906), ("Zr", 91.224), ("Nb", 92.906), ("Mo", 95.95), ("Tc", 98.0), ("Ru", 101.07),
    ("Rh", 102.91), ("Pd", 106.42), ("Ag", 107.87), ("Cd", 112.41), ("In", 114.82), ("Sn", 118.71),
    ("Sb", 121.76), ("Te", 127.60), ("I", 126.90), ("Xe", 131.29), ("Cs", 132.91), ("Ba", 137.33),
    ("La", 138.91), ("Ce", 140.12), ("Pr", 140.91), ("Nd", 144.24), ("Pm", 145.0), ("Sm", 150.36),
    ("Eu", 151.96), ("Gd", 157.25), ("Tb", 158.93), ("Dy", 162.50), ("Ho", 164.93), ("Er", 167.26),
    ("Tm", 168.93), ("Yb", 173.05), ("Lu", 174.97), ("Hf", 178.49), ("Ta", 180.95), ("W", 183.84),
    ("Re", 186.21), ("Os", 190.23), ("Ir", 192.22), ("Pt", 195.08), ("Au", 196.97), ("Hg", 200.59),
    ("Tl", 204.38), ("Pb", 207.2), ("Bi", 208.98), ("Po", 209.0), ("At", 210.0), ("Rn", 222.0),
    ("Fr", 223.0), ("Ra", 226.0), ("Ac", 227.0), ("Th", 232.04), ("Pa", 231.04), ("U", 238.03),
];

#[rustfmt::skip]
const CHARMM_IONS: [(&str, &str); 8] = [
    ("SOD", "Na"), ("POT", "K"), ("CLA", "Cl"), ("CAL", "Ca"), ("CES", "Cs"), ("LIT", "Li"), ("RUB", "Rb"),
    ("BAR", "Ba"),
];

/// The symbol as the periodic table spells it. Deuterium counts as hydrogen.
pub fn element_called(symbol: &str) -> Option<&'static str> {
    let symbol = if symbol == "D" { "H" } else { symbol };
    ELEMENTS.iter().map(|element| element.0).find(|known| known.eq_ignore_ascii_case(symbol))
}

pub fn element_numbered(atomic_number: i64) -> Option<&'static str> {
    Some(ELEMENTS.get(usize::try_from(atomic_number).ok()?.checked_sub(1)?)?.0)
}

/// Zero for an unknown element.
pub fn mass_of(symbol: &str) -> f64 {
    ELEMENTS.iter().find(|element| element.0 == symbol).map_or(0.0, |element| element.1)
}

/// In Å, for the elements whose bonds are guessed. Metals are left unbonded.
pub fn covalent_radius(symbol: &str) -> Option<f64> {
    Some(match symbol {
        "H" => 0.31,
        "C" | "B" => 0.76,
        "N" => 0.71,
        "O" | "F" => 0.66,
        "S" | "P" | "Cl" | "Si" => 1.06,
        "Se" | "Br" => 1.2,
        "I" => 1.39,
        _ => return None,
    })
}

/// `is_ion` says that the atom is a residue by itself: only then is CA calcium, or HG mercury.
pub fn guess_from_name(name: &str, is_ion: bool) -> Option<&'static str> {
    let start = name.trim_start_matches(|letter: char| letter.is_ascii_digit());
    let letters = &start[..start.find(|letter: char| !letter.is_ascii_alphabetic()).unwrap_or(start.len())];
    let charmm = || CHARMM_IONS.iter().find(|ion| ion.0 == letters).map(|ion| ion.1);
    if let Some(element) = is_ion.then(|| charmm().or_else(|| element_called(letters))).flatten() {
        return Some(element);
    }
    let two = letters.get(..2).filter(|two| {
        ["CL", "BR", "FE", "ZN", "MG", "SE", "SI", "CU"].contains(two)
            || ["Cl", "Br", "Fe", "Zn", "Mg", "Se", "Si", "Cu", "Mn", "Al", "Li", "Ni"].contains(two)
    });
    let one = letters.get(..1).filter(|one| "HCNOSPFIhcnosp".contains(one) || letters == "B");
    two.or(one).and_then(element_called)
}

/// The name decides if the mass allows it, since united atoms and repartitioned hydrogens change masses.
pub fn guess_from_mass(mass: f64, by_name: Option<&'static str>) -> Option<&'static str> {
    if mass < 0.9 {
        return None;
    }
    by_name.filter(|symbol| (-9.2..4.1).contains(&(mass - mass_of(symbol)))).or_else(|| {
        let gap = |element: &&(&str, f64)| (element.1 - mass).abs();
        let nearest = ELEMENTS.iter().min_by(|a, b| gap(a).total_cmp(&gap(b)));
        nearest.filter(|element| gap(element) < 0.1).map(|element| element.0)
    })
}
