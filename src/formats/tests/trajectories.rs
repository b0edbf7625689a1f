use std::io::Write;

use super::{assert_refused, reader, trajectory};
use crate::formats::samples::{self, Dcd, Positions, trr_frame, walk};
use crate::formats::{Format, Frame, Index, Need};

#[track_caller]
fn assert_near(found: &[f64], expected: &[f64]) {
    let near = found.len() == expected.len() && found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-3);
    assert!(near, "{found:?} is not {expected:?}");
}

fn flat<'a>(frames: impl IntoIterator<Item = &'a Positions>) -> Vec<f64> {
    frames.into_iter().flatten().flatten().map(|&value| value.into()).collect()
}

fn positions(frames: &[Frame]) -> Vec<f64> {
    flat(frames.iter().map(|frame| &frame.positions))
}

fn cell(frame: &Frame) -> Vec<f64> {
    frame.cell.map_or(Vec::new(), |cell| [cell.lengths(), cell.angles()].concat())
}

pub(super) fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::none());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

/// The same three frames of four atoms in every format that can be written here.
pub(super) fn files() -> Vec<(&'static str, Vec<u8>)> {
    let frames = walk(3, 4);
    let trr = |double| frames.iter().flat_map(|frame| trr_frame(0.0, 50.0, frame, frame, double)).collect();
    let dcd = Dcd { claimed_frames: 3, cell: Some([50.0, 0.0, 60.0, 0.0, 0.0, 70.0]), ..Dcd::default() };
    vec![
        ("single.trr", trr(false)),
        ("double.trr", trr(true)),
        ("a.dcd", dcd.write(&frames)),
        ("big.dcd", Dcd { big_endian: true, cell: None, ..dcd }.write(&frames)),
        ("wide.dcd", Dcd { wide_markers: true, ..dcd }.write(&frames)),
        ("both.dcd", Dcd { wide_markers: true, big_endian: true, ..dcd }.write(&frames)),
        ("1.nc", samples::netcdf(1, &frames)),
        ("2.nc", samples::netcdf(2, &frames)),
        ("5.nc", samples::netcdf(5, &frames)),
        ("a.PDB", samples::pdb(&frames).into()),
        ("a.gro", samples::gro(&frames).into()),
        ("mdcrd", samples::mdcrd(&frames, "").into()),
        ("box.crd", samples::mdcrd(&frames, "  50.000  60.000  70.000\n").into()),
        ("a.cif", samples::mmcif(&frames).into()),
    ]
}

#[test]
fn every_format_gives_the_same_frames_however_it_is_packed() {
    for (name, bytes) in files() {
        let mut forms = vec![gzip(&bytes), bytes.clone()];
        if let Some(text) = String::from_utf8(bytes).ok().filter(|text| !text.contains('\0')) {
            forms.push(format!("\u{feff}{}", text.replace('\n', "\r\n")).into());
            forms.push(format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect());
            forms.extend(
                [text.replace('\n', "\r"), text.replace('\n', "  \r\n"), text.trim_end().into()]
                    .map(Vec::from),
            );
        }
        for form in forms {
            let (index, frames) = trajectory(name, form).unwrap_or_else(|fault| panic!("{name}: {fault:?}"));
            assert_near(&positions(&frames), &flat(&walk(3, 4)));
            assert_eq!(index.warnings, [""; 0], "{name}");
        }
    }
}

#[test]
fn a_file_cut_off_anywhere_gives_its_whole_frames_or_an_error() {
    for (name, bytes) in files().into_iter().chain([("a.xtc", samples::xtc_frames(3).concat())]) {
        let complete = trajectory(name, &bytes).unwrap().1;
        let mut warned = 0;
        for len in bytes.len() - 70..bytes.len() {
            match trajectory(name, &bytes[..len]) {
                Ok((index, frames)) => {
                    assert!(frames.len() >= 2 || name == "a.cif", "{name} at {len}");
                    assert!(frames[..] == complete[..frames.len()], "{name} at {len}");
                    warned += usize::from(index.warnings.concat().contains("cut off"));
                }
                // Nobody streams a simulation to mmCIF.
                Err(fault) => assert_eq!(name, "a.cif", "{fault:?} at {len}"),
            }
        }
        assert!(warned > 20 || name == "a.cif", "{name}");
    }
}

#[test]
fn zeros_left_by_a_dead_node_and_a_cut_off_gzip_stream_end_the_run() {
    let (_, dcd) = files().swap_remove(2);
    for (name, bytes) in [("a.xtc", samples::xtc_frames(3).concat()), ("a.dcd", dcd), files().swap_remove(0)]
    {
        let (index, _) = trajectory(name, [bytes.clone(), vec![0; 5000]].concat()).unwrap();
        assert!(index.frames() == 3 && index.warnings.concat().contains("cut off"), "{name}");
        let packed = gzip(&bytes);
        assert_eq!(trajectory(name, &packed[..packed.len() - 40]).unwrap().0.frames(), 2, "{name}");
    }
}

#[test]
fn a_corrupt_xtc_frame_is_named() {
    let frames = samples::xtc_frames(4);
    for (range, byte) in
        [(0..4, 7), (52..56, 1), (60..64, 0x7f), (84..88, 9), (88..92, 1), (150..250, 0xff), (150..250, 0)]
    {
        let mut damaged = frames.clone();
        damaged[2][range].fill(byte);
        assert_refused(trajectory("a.xtc", damaged.concat()), "frame 2 ");
    }
}

#[test]
fn the_first_atoms_of_an_xtc_frame_decode_alone_as_among_all() {
    let mut reader = reader(samples::xtc_frames(2).concat()).unwrap();
    let index = Index::read(&mut reader, Format::Xtc, None).unwrap();
    let mut first = |atoms| {
        let mut frame = Frame::default();
        index.decode(&mut reader, 1, &Need { atoms, positions: true, forces: false }, &mut frame).unwrap();
        frame.positions[..atoms].to_vec()
    };
    let all = first(index.atoms);
    assert!((0..index.atoms).all(|atoms| first(atoms) == all[..atoms]));
}

#[test]
fn nan_is_an_error_that_names_the_frame() {
    let mut frames = walk(3, 4);
    frames[1][2][0] = f32::NAN;
    let trr = frames.iter().flat_map(|frame| trr_frame(0.0, 50.0, frame, &[], false)).collect();
    let binary = [trr, Dcd::default().write(&frames), samples::netcdf(2, &frames)];
    binary.into_iter().for_each(|bytes| {
        assert_refused(trajectory("a", bytes), "frame 1 (counting from 0): the position of atom 2")
    });
    for (name, text) in [
        ("a.pdb", samples::pdb(&frames)),
        ("a.gro", samples::gro(&frames)),
        ("a.crd", samples::mdcrd(&frames, "")),
    ] {
        assert_refused(trajectory(name, text), "frame 1 ");
    }
}

#[test]
fn dcd_has_three_conventions_for_its_cell_and_may_fix_atoms_or_miscount() {
    let frames = walk(3, 4);
    let read = |dcd: Dcd| trajectory("a.dcd", dcd.write(&frames)).unwrap();
    let with_cell =
        |numbers, version| cell(&read(Dcd { cell: Some(numbers), version, ..Dcd::default() }).1[2]);
    assert_near(&with_cell([30.0, 0.5, 40.0, 0.0, -0.5, 50.0], 24), &[30.0, 40.0, 50.0, 120.0, 90.0, 60.0]);
    assert_near(
        &with_cell([30.0, 50.0, 40.0, 90.0, 100.0, 50.0], 24),
        &[30.0, 40.0, 50.0, 100.0, 90.0, 50.0],
    );
    let (side, angle) = (1800f64.sqrt(), 60.0);
    assert_near(
        &with_cell([40.0, 10.0, 40.0, 10.0, 10.0, 40.0], 46),
        &[side, side, side, angle, angle, angle],
    );
    assert_near(&with_cell([0.0; 6], 24), &[]);

    let (index, decoded) = read(Dcd { fixed: 2, claimed_frames: 500, ..Dcd::default() });
    assert_eq!(decoded[2].positions, [&frames[0][..2], &frames[2][2..]].concat());
    assert!(index.warnings[0].contains("claims 500 frames, but the file holds 3"));
    assert_near(&index.times, &[2.0, 4.0, 6.0]);
}

#[test]
fn units_are_converted_and_unset_times_are_none() {
    let frames = walk(2, 4);
    let (index, decoded) = trajectory("a.nc", samples::netcdf(2, &frames)).unwrap();
    let kilojoules: Vec<_> = flat(&frames[1..]).iter().map(|force| 4.184 * force).collect();
    assert_near(&flat([&decoded[1].forces]), &kilojoules);
    assert!(index.times.is_empty());
    let (index, decoded) = trajectory("a.trr", trr_frame(7.0, 50.0, &[], &frames[0], true)).unwrap();
    assert_near(&flat([&decoded[0].forces]), &flat(&frames[..1]));
    assert_near(&[&cell(&decoded[0])[..1], &index.times].concat(), &[50.0, 7.0]);
    assert_near(&trajectory("a.gro", samples::gro(&frames)).unwrap().0.times, &[0.5, 1.5]);
}

#[test]
fn amber_text_takes_its_angles_from_the_topology_and_refuses_other_atoms() {
    let text = samples::mdcrd(&walk(2, 4), "  50.000  60.000  70.000\n");
    assert_near(&cell(&trajectory("a.crd", text).unwrap().1[1]), &[50.0, 60.0, 70.0, 60.0, 90.0, 60.0]);
    assert_refused(trajectory("a.crd", samples::mdcrd(&walk(9, 5), "")), "does not fit frames of 4 atoms");
}

#[test]
fn files_that_are_not_read_say_what_to_do() {
    assert_refused(trajectory("a.xtc", ""), "empty");
    assert_refused(trajectory("a.xtc", "version https://git-lfs"), "corrupt or misnamed");
    assert_refused(trajectory("a.nc", b"\x89HDF\r\n\x1a\n\0\0"), "nccopy");
    assert_refused(trajectory("a.crd.bz2", "BZh91AY"), "bunzip2");
    assert_refused(trajectory("topol.top", "[ system ]"), "TPR");
    assert_refused(trajectory("a.psf", samples::PSF), "-s");
}
