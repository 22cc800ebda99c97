//! The text that a file is written as.

/// Lines of numbers, each followed by a space until the line ends.
#[derive(Default)]
pub(super) struct Text(pub Vec<u8>);

impl Text {
    pub fn section(&mut self, name: &str, body: impl FnOnce(&mut Self)) {
        self.line(&format!("${name}"));
        body(self);
        self.line(&format!("$End{name}"));
    }

    pub fn word(&mut self, word: &str) -> &mut Self {
        self.0.extend_from_slice(word.as_bytes());
        self.0.push(b' ');
        self
    }

    pub fn end(&mut self) {
        self.0.pop();
        self.0.push(b'\n');
    }

    pub fn line(&mut self, line: &str) {
        self.word(line).end();
    }

    /// Ends the line with a name. The format has no escapes, so what would end it early is replaced.
    pub fn quoted(&mut self, name: &str) {
        self.line(&format!("\"{}\"", name.replace('"', "'").replace(char::is_control, " ")));
    }

    pub fn integer(&mut self, value: impl itoa::Integer) -> &mut Self {
        self.word(itoa::Buffer::new().format(value))
    }

    pub fn integers(&mut self, values: impl IntoIterator<Item: itoa::Integer>) -> &mut Self {
        values.into_iter().fold(self, Self::integer)
    }

    pub fn reals(&mut self, values: &[f64]) -> &mut Self {
        for &value in values {
            let mut buffer = zmij::Buffer::new();
            let word = buffer.format(value);
            self.word(word.strip_suffix(".0").unwrap_or(word));
        }
        self
    }
}
