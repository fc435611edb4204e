//! The words with which a spreadsheet names a row that sums up others.

const SUMS: [&str; 11] =
    ["total", "totals", "subtotal", "sum", "summe", "gesamt", "gesamtergebnis", "somme", "totale", "totaal", "suma"];
const MEANS: [&str; 6] = ["average", "avg", "mean", "mittelwert", "moyenne", "promedio"];
const EXTREMES: [&str; 4] = ["min", "max", "minimum", "maximum"];
const OTHERS: [&str; 4] = ["median", "count", "stdev", "std"];

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Statistic {
    Sum,
    Mean,
    Extreme,
    Other,
}

#[derive(Clone, Copy)]
pub(crate) struct Label<'a> {
    pub text: &'a str,
    pub statistic: Statistic,
    /// `**Total**` and `TOTAL (2 sites)` say nothing else. `Total Length` and `Max-laptop` do.
    pub is_plain: bool,
}

fn statistic(word: &str) -> Option<Statistic> {
    let lists = [
        (Statistic::Sum, &SUMS[..]),
        (Statistic::Mean, &MEANS),
        (Statistic::Extreme, &EXTREMES),
        (Statistic::Other, &OTHERS),
    ];
    let has_word = |list: &[&str]| list.iter().any(|listed| listed.eq_ignore_ascii_case(word));
    lists.into_iter().find(|(_, list)| has_word(list)).map(|(statistic, _)| statistic)
}

impl<'a> Label<'a> {
    pub fn read(text: &'a str) -> Option<Self> {
        let unmarked = text.trim_start_matches(['*', '_', ' ']);
        if !unmarked.starts_with(char::is_alphabetic) {
            return None;
        }
        let before_aside = unmarked.split('(').next()?;
        let is_prefix = |word: &&str| word.eq_ignore_ascii_case("grand") || word.eq_ignore_ascii_case("sub");
        let mut words =
            before_aside.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty()).skip_while(is_prefix);
        let (first, last) = (words.next()?, words.last());
        // A spreadsheet calls the subtotal of a group `Hall Total`.
        let statistic = statistic(first).or_else(|| statistic(last?).filter(|&found| found == Statistic::Sum))?;
        Some(Self { text, statistic, is_plain: last.is_none() })
    }

    /// Whether to warn of a row that has it and is kept.
    pub fn is_suspect(&self) -> bool {
        self.statistic == Statistic::Sum || (self.statistic == Statistic::Mean && self.is_plain)
    }
}
