//! Running means of spectra. The value at zero frequency, which removing the mean has emptied, counts in none.

/// Element `k` is the sum of `spectrum[1..=k]`.
fn totals(spectrum: &[f64]) -> Vec<f64> {
    let mut totals = vec![0.0; spectrum.len()];
    let mut total = 0.0;
    for (slot, value) in totals.iter_mut().zip(spectrum).skip(1) {
        total += value;
        *slot = total;
    }
    totals
}

/// The mean of the `width` values around each frequency, or of those that exist near the ends.
pub fn running_mean(spectrum: &[f64], width: usize) -> Vec<f64> {
    let totals = totals(spectrum);
    let mean_around = |bin: usize| {
        let (before, last) =
            (bin.saturating_sub(width / 2 + 1), (bin + (width - 1) / 2).min(totals.len() - 1));
        (totals[last] - totals[before]) / (last - before).max(1) as f64
    };
    (0..spectrum.len()).map(mean_around).collect()
}

/// The least mean of `width` neighbouring values.
pub fn lowest_mean(spectrum: &[f64], width: usize) -> f64 {
    let totals = totals(spectrum);
    let sums = totals.iter().zip(&totals[width..]).map(|(before, after)| after - before);
    sums.fold(f64::INFINITY, f64::min) / width as f64
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn windows_shrink_at_the_ends_and_skip_zero_frequency() {
        let spectrum = [100.0, 6.0, 3.0, 0.0, 9.0];
        assert_eq!(running_mean(&spectrum, 3), [6.0, 4.5, 3.0, 4.0, 4.5]);
        assert_eq!(running_mean(&spectrum, 1), [0.0, 6.0, 3.0, 0.0, 9.0]);
        assert_eq!(lowest_mean(&spectrum, 2), 1.5);
    }
}
