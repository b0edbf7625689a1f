//! Small files of each format for tests, written from the formats' descriptions and not with the readers' code.

pub type Positions = Vec<[f32; 3]>;

/// Frames in which every coordinate differs, and is exact in every format.
pub fn walk(frames: usize, atoms: usize) -> Vec<Positions> {
    let point = |frame: usize, atom: usize| [0, 1, 2].map(|axis| 1.25 * (frame + 2 * atom + 7 * axis) as f32);
    (0..frames).map(|frame| (0..atoms).map(|atom| point(frame, atom)).collect()).collect()
}

fn big_ints(values: &[i32]) -> Vec<u8> {
    values.iter().flat_map(|value| value.to_be_bytes()).collect()
}

fn big_reals(values: impl IntoIterator<Item = f64>, double: bool) -> Vec<u8> {
    let bytes = |value: f64| {
        if double { value.to_be_bytes().to_vec() } else { (value as f32).to_be_bytes().to_vec() }
    };
    values.into_iter().flat_map(bytes).collect()
}

/// With zeros up to a multiple of four bytes.
fn padded(text: &str) -> Vec<u8> {
    [text.into(), vec![0; text.len().next_multiple_of(4) - text.len()]].concat()
}

fn scaled(vectors: &[[f32; 3]], factor: f64) -> impl Iterator<Item = f64> {
    vectors.as_flattened().iter().map(move |&value| f64::from(value) * factor)
}

/// The first frames of the bundled XTC, each by itself.
pub fn xtc_frames(count: usize) -> Vec<Vec<u8>> {
    let mut rest = &include_bytes!("../../jobs/data/gb3.xtc")[..];
    let mut next = || {
        let len = 92 + u32::from_be_bytes(rest[88..92].try_into().unwrap()).next_multiple_of(4);
        rest.split_off(..len as usize).unwrap().to_vec()
    };
    (0..count).map(|_| next()).collect()
}

/// One TRR frame in a cube of `edge` Å. Empty positions or forces are left out.
pub fn trr_frame(time: f64, edge: f64, positions: &[[f32; 3]], forces: &[[f32; 3]], double: bool) -> Vec<u8> {
    let real = if double { 8 } else { 4 };
    let [x, f] = [positions, forces].map(|vectors| 3 * real * vectors.len() as i32);
    let atoms = positions.len().max(forces.len()) as i32;
    let cell = (0..9).map(|at| if at % 4 == 0 { edge / 10.0 } else { 0.0 });
    let reals = [time, 0.0].into_iter().chain(cell).chain(scaled(positions, 0.1)).chain(scaled(forces, 10.0));
    let sizes = big_ints(&[0, 0, 9 * real, 0, 0, 0, 0, x, 0, f, atoms, 0, 0]);
    [big_ints(&[1993, 13, 12]), b"GMX_trn_file".into(), sizes, big_reals(reals, double)].concat()
}

#[derive(Clone, Copy, Default)]
pub struct Dcd {
    pub big_endian: bool,
    pub wide_markers: bool,
    /// The first atoms, which are stored once.
    pub fixed: usize,
    pub cell: Option<[f64; 6]>,
    pub version: i32,
    pub claimed_frames: i32,
}

impl Dcd {
    fn ordered<const N: usize>(&self, values: impl IntoIterator<Item = [u8; N]>) -> Vec<u8> {
        let order =
            |bytes: [u8; N]| (0..N).map(move |at| bytes[if self.big_endian { N - 1 - at } else { at }]);
        values.into_iter().flat_map(order).collect()
    }

    fn record(&self, body: Vec<u8>) -> Vec<u8> {
        let marker = match self.wide_markers {
            true => self.ordered([(body.len() as u64).to_le_bytes()]),
            false => self.ordered([(body.len() as u32).to_le_bytes()]),
        };
        [marker.clone(), body, marker].concat()
    }

    /// With 2 ps between frames.
    pub fn write(&self, frames: &[Positions]) -> Vec<u8> {
        let ints = |values: Vec<i32>| self.ordered(values.into_iter().map(i32::to_le_bytes));
        let (atoms, mut control) = (frames[0].len() as i32, vec![0; 20]);
        control[..3].copy_from_slice(&[self.claimed_frames, 1000, 1000]);
        control[8..11].copy_from_slice(&[
            self.fixed as i32,
            0.040_909_66_f32.to_bits() as i32,
            self.cell.is_some().into(),
        ]);
        control[19] = self.version.max(24);
        let mut records = vec![[b"CORD".into(), ints(control)].concat(), ints(vec![0]), ints(vec![atoms])];
        records.extend((self.fixed > 0).then(|| ints((self.fixed as i32 + 1..=atoms).collect())));
        for (number, frame) in frames.iter().enumerate() {
            records.extend(self.cell.map(|cell| self.ordered(cell.map(f64::to_le_bytes))));
            let stored = &frame[self.fixed * number.min(1)..];
            records.extend((0..3).map(|axis| self.ordered(stored.iter().map(|xyz| xyz[axis].to_le_bytes()))));
        }
        records.into_iter().flat_map(|body| self.record(body)).collect()
    }
}

/// Amber NetCDF with times that were never set, coordinates with a scale factor, and the positions again as
/// forces in kcal/mol/Å.
pub fn netcdf(version: u8, frames: &[Positions]) -> Vec<u8> {
    let number = |value: usize, wide: bool| (value as u64).to_be_bytes()[if wide { 0 } else { 4 }..].to_vec();
    let count = |value: usize| number(value, version == 5);
    let name = |text: &str| [count(text.len()), padded(text)].concat();
    let list =
        |tag: i32, entries: Vec<Vec<u8>>| [big_ints(&[tag]), count(entries.len()), entries.concat()].concat();
    let atoms = frames[0].len();
    let header = |start: usize| {
        let variable = |label: &str, shape: &[usize], scale: f64, offset: usize| {
            let scale = [name("scale_factor"), big_ints(&[6]), count(1), big_reals([scale], true)].concat();
            let ids = shape.iter().flat_map(|&id| count(id)).collect();
            let place = [big_ints(&[5]), count(0), number(start + offset, version > 1)].concat();
            [name(label), count(shape.len()), ids, list(12, vec![scale]), place].concat()
        };
        let dimensions = [("frame", 0), ("atom", atoms), ("spatial", 3)]
            .map(|(label, len)| [name(label), count(len)].concat());
        let variables = vec![
            variable("time", &[0], 1.0, 0),
            variable("coordinates", &[0, 1, 2], 0.5, 4),
            variable("forces", &[0, 1, 2], 1.0, 4 + 12 * atoms),
        ];
        [
            vec![b'C', b'D', b'F', version],
            count(frames.len()),
            list(10, dimensions.into()),
            list(0, vec![]),
            list(11, variables),
        ]
        .concat()
    };
    let records = frames
        .iter()
        .flat_map(|frame| [9.969_21e36].into_iter().chain(scaled(frame, 2.0)).chain(scaled(frame, 1.0)));
    [header(header(0).len()), big_reals(records, false)].concat()
}

/// A TPR in the layout of GROMACS 2019, with a molecule of carbon monoxide for every two positions.
pub fn tpr(positions: &[[f32; 3]]) -> Vec<u8> {
    let text = |text: &str| [big_ints(&[text.len() as i32 + 1, text.len() as i32]), padded(text)].concat();
    let reals = |values: &[f64]| big_reals(values.iter().copied(), false);
    let atom =
        |mass: f64, element: i32| [reals(&[mass, 0.0, mass, 0.0]), big_ints(&[0, 0, 0, 0, element])].concat();
    let atoms = positions.len() as i32;
    #[rustfmt::skip]
    let parts = [
        text("VERSION 2019"), big_ints(&[4, 116, 26]), text("release"), big_ints(&[atoms, 0, 0, 0, 0, 1, 1, 0, 0, 0]),
        big_ints(&[3]), text("CMO"), text("C"), text("O"), big_ints(&[0]),
        big_ints(&[1, 1, 0, 0, 0]), reals(&[1.0; 5]),                  // one type of bond
        big_ints(&[1, 0, 2, 1]), atom(12.0, 6), atom(16.0, 8), big_ints(&[1, 2, 0, 0, 0, 0, 0, 1, 32]),
        big_ints(&[3, 0, 0, 1]), big_ints(&[0; 90]), big_ints(&[0; 5]), // the lists of interactions and exclusions
        big_ints(&[1, 0, atoms / 2, 2, 0, 0, atoms]), big_ints(&[0; 25]),
        big_reals(scaled(positions, 0.1), false),
    ];
    parts.concat()
}

/// An atom's name, its residue's name and number, and its position.
pub type Site<'a> = (&'a str, &'a str, i64, [f32; 3]);

pub fn pdb_atoms(sites: &[Site]) -> String {
    let line = |(serial, (name, residue, number, [x, y, z])): (usize, &Site)| {
        format!("ATOM  {serial:5} {name:4} {residue:4}A{number:4}    {x:8.3}{y:8.3}{z:8.3}  1.00  0.00\n")
    };
    (1..).zip(sites).map(line).collect()
}

fn carbons(frame: &Positions) -> Vec<Site<'static>> {
    (1..).zip(frame).map(|(number, &position)| ("CA", "GLY", number, position)).collect()
}

pub fn pdb(frames: &[Positions]) -> String {
    let cell = "CRYST1   50.000   60.000   70.000  90.00  90.00  90.00 P 1\n";
    frames.iter().map(|frame| format!("{cell}MODEL\n{}ENDMDL\n", pdb_atoms(&carbons(frame)))).collect()
}

pub fn gro(frames: &[Positions]) -> String {
    let line = |(name, residue, number, position): Site| {
        let [x, y, z] = position.map(|value| value / 10.0);
        format!("{number:5}{residue:5}{name:>5}{number:5}{x:9.4}{y:9.4}{z:9.4}\n")
    };
    let frame = |(time, frame): (usize, &Positions)| {
        let atoms: String = carbons(frame).into_iter().map(line).collect();
        format!("Walk t= {time}.5 step= 0\n{}\n{atoms}   5.00000   6.00000   7.00000\n", frame.len())
    };
    frames.iter().enumerate().map(frame).collect()
}

pub fn mmcif(frames: &[Positions]) -> String {
    let items =
        "label_atom_id label_alt_id label_comp_id auth_seq_id Cartn_x Cartn_y Cartn_z pdbx_PDB_model_num";
    let mut text = String::from("data_x\n_struct.title\n;loop_\n_atom_site.id\n;\n_cell.length_a 50.0(2)\n");
    text += "_cell.length_b 60 _cell.length_c 70\n_cell.angle_alpha 90 _cell.angle_beta 90 _cell.angle_gamma 90\nloop_\n";
    text.extend(items.split(' ').map(|item| format!("_atom_site.{item}\n")));
    for (model, frame) in frames.iter().enumerate() {
        for (_, _, number, [x, y, z]) in carbons(frame) {
            text += &format!(
                "\"C1'\" A DA {number} {x} {y} {z} {model}\n'C1'' B DA {number} 0 0 0 {model} # moved\n"
            );
        }
    }
    text + "loop_\n_other.item\n1\n"
}

pub fn mdcrd(frames: &[Positions], cell: &str) -> String {
    let line = |values: &[f32]| values.iter().map(|value| format!("{value:8.3}")).collect::<String>() + "\n";
    let frame = |frame: &Positions| frame.as_flattened().chunks(10).map(line).collect::<String>() + cell;
    format!("a title\n{}", frames.iter().map(frame).collect::<String>())
}

pub const PSF: &str = "PSF EXT XPLOR

         1 !NTITLE
* 9 !NATOM is only a remark here

         4 !NATOM
         1 PROA     52A      HSD      N        NH1     -0.470000       11.9910           0
         2 PROA     52A      HSD      CA       CT1      0.700000E-01   12.0110           0
         3 PROA     52A      HSD      C        C        0.510000       12.0110           0
         4          1        CAL      CAL      CAL       2.00000       40.0800           0

         2 !NBOND: bonds
         1         2         3         2
";

pub const PRMTOP: &str = "%VERSION  VERSION_STAMP = V0001.000
%FLAG POINTERS
%FORMAT(10I8)
       4       1       1       1       0       0       0       0       0       0
       0       2       1
%FLAG ATOM_NAME
%COMMENT four columns each
%FORMAT(20a4)
HH31CH3 C   Cl-
%FLAG MASS
%FORMAT(5E16.8)
  3.02400000E+00  9.99400000E+00  1.20100000E+01  3.54500000E+01
%FLAG RESIDUE_LABEL
%FORMAT(20a4)
ACE Cl-
%FLAG RESIDUE_POINTER
%FORMAT(10I8)
       1       4
%FLAG BONDS_INC_HYDROGEN
%FORMAT(10I8)
       3       0       1
%FLAG BONDS_WITHOUT_HYDROGEN
%FORMAT(10I8)
       3       6       2
%FLAG BOX_DIMENSIONS
%FORMAT(5E16.8)
  1.09471219E+02  4.00000000E+01  4.00000000E+01  4.00000000E+01
";

/// Three rows of two doubles, 0 to 5 as stored.
pub fn npy(fortran_order: &str) -> Vec<u8> {
    let header = format!("{{'descr': '>f8', 'fortran_order': {fortran_order}, 'shape': (3, 2), }}\n");
    [
        b"\x93NUMPY\x01\0".into(),
        vec![header.len() as u8, 0],
        header.into(),
        big_reals((0..6).map(f64::from), true),
    ]
    .concat()
}
