//! Points as people type and save them.

use std::path::Path;

use meshloom::vector::Vector;
use meshloom::{Error, ErrorKind, Result, io};

/// One to three coordinates, with commas between them. The rest are zero.
pub fn parse_point(text: &str) -> Result<Vector, String> {
    let words = split(text, Some(','));
    let numbers: Option<Vec<_>> = words.iter().map(|word| number(word, false)).collect();
    match numbers.filter(|numbers| (1..=3).contains(&numbers.len())) {
        Some(numbers) => Ok(std::array::from_fn(|k| numbers.get(k).copied().unwrap_or(0.0))),
        None => Err("expected X, X,Y or X,Y,Z".into()),
    }
}

/// The points of a table with a row for each. It must have `least` coordinates or more.
pub fn read(path: &Path, least: usize) -> Result<Vec<Vector>> {
    let text = io::read_text(path)?.replace(['\u{feff}', '\u{1a}'], "").replace('−', "-");
    let points = parse(&text.replace("\r\n", "\n").replace('\r', "\n"), least);
    points.map_err(|text| Error::new(ErrorKind::Format, text).at(path.display()))
}

fn parse(text: &str, least: usize) -> Result<Vec<Vector>, String> {
    let is_filler = |c: char| c.is_whitespace() || ",;|\"".contains(c);
    let lines = text.lines().zip(1..).filter(|(line, _)| !line.chars().all(is_filler));
    let lines: Vec<(&str, usize)> =
        lines.map(|(line, number)| (line.trim_matches(' '), number)).collect();
    let is_comment =
        |line: &str| line.trim_start().starts_with(['#', '%']) && !is_fault(line.trim_start());
    let rows = || lines.iter().filter(|line| !is_comment(line.0));
    let separator = rows().next_back().and_then(|last| separator(last.0));
    let has_number = |line: &str| {
        split(line, separator).iter().any(|word| number(word, true).is_some() || is_fault(word))
    };
    let &(row, first) = rows().find(|line| has_number(line.0)).ok_or("there are no points")?;

    // A title is narrower than the table, and a row of units may follow the names.
    let width = split(row, separator).len();
    let above = lines.iter().rev().filter(|line| line.1 < first).map(|line| line.0);
    let headers = above.filter(|line| split(line, separator).len() >= width);
    let named = |line: &str| named_columns(line.trim_start_matches(['#', '%']), separator);
    let columns = match headers.clone().find_map(named) {
        Some(columns) => columns,
        None if width <= 3 && !headers.clone().any(|line| has_index(line, separator)) => {
            (0..width).collect()
        }
        None => {
            return Err(format!(
                "line {first} has {width} columns: name those of the coordinates x, y and z in a header"
            ));
        }
    };
    if columns.len() < least {
        return Err(format!(
            "line {first} has {} of the {least} coordinates that a point needs",
            columns.len()
        ));
    }
    let point = |&(line, at): &(&str, usize)| {
        let (words, mut point) = (split(line, separator), [0.0; 3]);
        if words.len() != width {
            return Err(format!(
                "line {at} has {} columns, but line {first} has {width}",
                words.len()
            ));
        }
        for (coordinate, &column) in point.iter_mut().zip(&columns) {
            let word = words.get(column).copied().unwrap_or_default();
            let value = number(word, separator != Some(','));
            *coordinate =
                value.ok_or_else(|| format!("line {at}: {word:?} is not a finite number"))?;
        }
        Ok(point)
    };
    rows().filter(|line| line.1 >= first).map(point).collect()
}

/// Whether `text` begins with what programs write for a number that they do not have. A row of
/// those is no comment and no header.
fn is_fault(text: &str) -> bool {
    let errors =
        ["#N/A", "#NV", "#DIV/", "#VALUE!", "#WERT!", "#REF!", "#NAME?", "#NUM!", "#NULL!"];
    errors.iter().any(|error| text.starts_with(error))
        || text.parse::<f64>().is_ok_and(|x| !x.is_finite())
}

/// `None` for spaces. Commas that stand within words which spaces set apart are decimal commas.
fn separator(row: &str) -> Option<char> {
    let words: Vec<_> = row.split_whitespace().collect();
    let is_spaced = words.len() > 1 && words.iter().all(|word| number(word, true).is_some());
    let is_spaced =
        is_spaced && !words.iter().any(|word| word.starts_with(',') || word.ends_with(','));
    [';', '|', ',', '\t']
        .into_iter()
        .find(|&mark| !is_spaced && outside_quotes(row).any(|(_, c)| c == mark))
        .or(row.contains('\t').then_some('\t').filter(|_| !row.contains(' ')))
}

fn outside_quotes(line: &str) -> impl Iterator<Item = (usize, char)> {
    let mut is_quoted = false;
    line.char_indices().filter(move |&(_, c)| {
        is_quoted ^= c == '"';
        !is_quoted
    })
}

/// Without quotes, spaces and the empty columns at the end.
fn split(line: &str, separator: Option<char>) -> Vec<&str> {
    let marks = outside_quotes(line)
        .filter(|&(_, c)| separator.map_or(c.is_whitespace(), |mark| c == mark));
    let (mut words, mut start) = (Vec::new(), 0);
    for (end, mark) in marks.chain([(line.len(), ' ')]) {
        words.push(line[start..end].trim_matches(|c: char| c.is_whitespace() || "\"'".contains(c)));
        start = end + mark.len_utf8();
    }
    words.retain(|word| separator.is_some() || !word.is_empty());
    while words.pop_if(|word| word.is_empty()).is_some() {}
    words
}

/// Fortran's `1.0D-3` is one too.
fn number(word: &str, has_decimal_comma: bool) -> Option<f64> {
    let is_comma = has_decimal_comma && !word.contains('.');
    let plain = |c| match c {
        ',' if is_comma => '.',
        'd' | 'D' => 'e',
        c => c,
    };
    let value = word.parse().or_else(|_| word.chars().map(plain).collect::<String>().parse());
    value.ok().filter(|value: &f64| value.is_finite())
}

/// Whether a header has a column that numbers the rows, which would be taken for a coordinate.
fn has_index(header: &str, separator: Option<char>) -> bool {
    let is_index = |name: &&str| {
        ["", "id", "index", "n", "no", "nr", "node", "point", "t", "time"]
            .contains(&&*name.to_lowercase())
    };
    !header.starts_with(['#', '%']) && split(header, separator).first().is_some_and(is_index)
}

/// The columns of x, y and z, as far as a header has them: also as `X [m]` or ParaView's `Points:0`.
fn named_columns(header: &str, separator: Option<char>) -> Option<Vec<usize>> {
    let mut names: Vec<_> =
        split(header, separator).iter().map(|name| name.to_lowercase()).collect();
    names.retain(|name| separator.is_some() || !name.starts_with(['[', '(']));
    let column = |(axis, letter): (usize, &str)| {
        let is_indexed =
            |name: &String| [':', '_'].iter().any(|mark| *name == format!("points{mark}{axis}"));
        let has_word =
            |name: &String| name.split(|c: char| !c.is_alphanumeric()).any(|word| word == letter);
        let is_first = |name: &String| name.split([' ', '[', '(']).next() == Some(letter);
        let find = |test: &dyn Fn(&String) -> bool| names.iter().position(test);
        find(&is_first).or(find(&is_indexed)).or(find(&has_word))
    };
    let columns: Vec<_> = ["x", "y", "z"].into_iter().enumerate().map_while(column).collect();
    (!columns.is_empty()).then_some(columns)
}
