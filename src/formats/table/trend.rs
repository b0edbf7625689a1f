//! How the columns of a text table move, which settles the roles that their names leave open.

use super::Table;
use super::header::Head;
use super::roles::{Role, role_by_name};
use crate::formats::text::excerpt;

/// An unnamed first column must rise evenly over this many rows to be taken for a clock.
const FEWEST_ROWS_OF_A_RAMP: usize = 5;

/// How the columns move from row to row.
pub struct Trend {
    /// The column named as time, or else the first, and its values.
    clock_place: usize,
    clock: Vec<f64>,
    last: Vec<f64>,
    /// How often each column fell.
    falls: Vec<usize>,
}

impl Trend {
    pub fn new(head: &Head) -> Self {
        let mut names = head.names.iter().flatten().enumerate();
        let clock_place =
            names.position(|(place, name)| matches!(role_by_name(name, place), Role::Time(_))).unwrap_or(0);
        Self { clock_place, clock: Vec::new(), last: Vec::new(), falls: vec![0; head.columns] }
    }

    pub fn add(&mut self, row: Vec<f64>) {
        for ((falls, before), now) in self.falls.iter_mut().zip(&self.last).zip(&row) {
            *falls += usize::from(now < before);
        }
        self.clock.push(row[self.clock_place]);
        self.last = row;
    }

    /// The step of the first column, if it rises evenly and is not the only one.
    fn ramp(&self) -> Option<f64> {
        let step = self.clock.get(1)? - self.clock[0];
        let is_even = self.clock.windows(2).all(|pair| (pair[1] - pair[0] - step).abs() <= 0.01 * step);
        let is_eligible =
            self.clock_place == 0 && self.falls.len() > 1 && self.clock.len() >= FEWEST_ROWS_OF_A_RAMP;
        (is_eligible && step > 0.0 && is_even).then_some(step)
    }

    /// Gives the table its times, and says what was left out.
    pub fn describe(self, head: &Head, roles: &[Role], table: &mut Table) {
        for (place, &role) in roles.iter().enumerate() {
            let name =
                head.names.as_ref().map(|names| excerpt(&names[place])).filter(|name| !name.is_empty());
            let column = name.map_or(format!("column {}", place + 1), |name| format!("the column `{name}`"));
            match role {
                Role::Data if place == 0 && self.ramp().is_some() => table.warnings.push(format!(
                    "{column} rises evenly, but is used as data. If it counts time, name it like `time (ps)`"
                )),
                Role::Data => {}
                Role::Label => table.warnings.push(format!("{column} holds words, and is left out")),
                Role::Counter => {
                    table.notes.push(format!("Left out of the data: {column}, which counts frames"))
                }
                Role::Time(unit) => {
                    table.notes.push(format!("Left out of the data: {column}, which counts time"));
                    if place == self.clock_place {
                        table.times = self.clock.iter().map(|time| time * unit.unwrap_or(1.0)).collect();
                        table.time_source =
                            if unit.is_some() { column } else { format!("{column}, taken to be in ps") };
                    }
                }
            }
        }
    }
}

pub fn roles(head: &Head, trend: &Trend, labels: &[bool]) -> Vec<Role> {
    let role = |place: usize| match (&head.names, trend.ramp()) {
        _ if labels.get(place) == Some(&true) => Role::Label,
        // A clock goes back only at a restart. A column that often falls is data, such as a temperature T.
        (Some(_), _) if trend.falls[place] > 1 + trend.clock.len() / 5 => Role::Data,
        (Some(names), _) => role_by_name(&names[place], place),
        (None, _) if place > 0 || head.columns == 1 => Role::Data,
        (None, _) if head.is_grace => Role::Time(None),
        (None, Some(1.0)) => Role::Counter,
        (None, step) => step.map_or(Role::Data, |_| Role::Time(None)),
    };
    (0..head.columns).map(role).collect()
}
