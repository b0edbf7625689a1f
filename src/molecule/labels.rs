//! Residues and atoms as people are shown them.

use super::{Residue, Topology};

impl Residue {
    /// Like `ALA23`, or `ALA23A` with an insertion code.
    pub fn label(&self) -> String {
        let gap = if self.name.ends_with(|last: char| last.is_ascii_digit()) { "_" } else { "" };
        format!("{}{gap}{}{}", self.name, self.number, self.insertion)
    }
}

/// Gives the chain, the segment or nothing: whichever tells a topology's polymers apart.
type Qualifier = fn(&Residue) -> &str;

fn qualified(qualifier: &str, text: String) -> String {
    if qualifier.is_empty() { text } else { format!("{qualifier}:{text}") }
}

impl Topology {
    fn qualifier(&self) -> Qualifier {
        let varies = |field: &Qualifier| {
            let mut values = self.residues.iter().filter(|residue| residue.is_polymer()).map(field);
            values.next().is_some_and(|first| values.any(|value| value != first))
        };
        let fields: [Qualifier; 2] = [|residue| &residue.chain, |residue| &residue.segment];
        fields.into_iter().find(varies).unwrap_or(|_| "")
    }

    /// Like `ALA23`, or `B:ALA23` when there are several chains.
    pub fn residue_label(&self, residue: usize) -> String {
        let residue = &self.residues[residue];
        qualified(self.qualifier()(residue), residue.label())
    }

    /// Like `ALA23:CA`.
    pub fn atom_label(&self, atom: usize) -> String {
        self.atom_labels(&[atom]).remove(0)
    }

    pub fn atom_labels(&self, atoms: &[usize]) -> Vec<String> {
        let qualifier = self.qualifier();
        let label = |&atom: &usize| {
            let residue = self.residue_of(atom);
            qualified(qualifier(residue), format!("{}:{}", residue.label(), self.atoms[atom].name))
        };
        atoms.iter().map(label).collect()
    }

    /// The residues that hold `atoms`, ascending, each once.
    pub fn residues_of(&self, atoms: &[usize]) -> Vec<usize> {
        let mut residues: Vec<_> = atoms.iter().map(|&atom| self.atoms[atom].residue).collect();
        residues.sort_unstable();
        residues.dedup();
        residues
    }

    /// All atoms of the residues that hold `atoms`, ascending.
    pub fn whole_residues(&self, atoms: &[usize]) -> Vec<usize> {
        self.residues_of(atoms).into_iter().flat_map(|residue| self.residues[residue].atoms.clone()).collect()
    }

    /// Residue indices, in any order, as ranges of the file's numbers: `3-9, 14, 52-56`.
    pub fn describe_residues(&self, residues: &[usize]) -> String {
        let mut sorted = residues.to_vec();
        sorted.sort_unstable();
        sorted.dedup();
        let qualifier = self.qualifier();
        let follows = |&a: &usize, &b: &usize| {
            let (this, next) = (&self.residues[a], &self.residues[b]);
            let step = next.number.checked_sub(this.number);
            b == a + 1 && qualifier(this) == qualifier(next) && matches!(step, Some(0 | 1))
        };
        let number =
            |index: usize| format!("{}{}", self.residues[index].number, self.residues[index].insertion);
        let describe = |range: &[usize]| {
            let (first, last) = (range[0], range[range.len() - 1]);
            let text =
                if first == last { number(first) } else { format!("{}-{}", number(first), number(last)) };
            qualified(qualifier(&self.residues[first]), text)
        };
        sorted.chunk_by(follows).map(describe).collect::<Vec<_>>().join(", ")
    }
}
