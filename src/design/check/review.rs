//! The findings on one circuit.

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Severity {
    /// It cannot work, or it does damage.
    Error,
    /// It works badly, or the datasheet does not promise that it works.
    Warning,
    Note,
}

/// A value this near to its recommended range is only noted (assumed: about a step of E96).
const NEAR: f64 = 0.03;

impl Severity {
    /// For a value that misses its recommended range by this share.
    pub fn of_excess(share: f64) -> Self {
        if share <= NEAR { Self::Note } else { Self::Warning }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Error => "error",
            Self::Warning => "warning",
            Self::Note => "note",
        }
    }
}

#[derive(Debug, Clone)]
pub struct Finding {
    pub severity: Severity,
    /// One of the codes in `chargebench._analysis.codes`.
    pub code: &'static str,
    /// For a rating, what is rated. A circuit has one finding for each code and subject.
    pub subject: &'static str,
    /// The numbers, and then the cure.
    pub message: String,
    pub source: &'static str,
}

impl Finding {
    pub(super) fn is_like(&self, other: &Self) -> bool {
        (self.code, self.subject) == (other.code, other.subject)
    }
}

#[derive(Debug, Default)]
pub struct Review {
    pub(super) findings: Vec<Finding>,
}

impl Review {
    /// Of several like findings the worst stays, and of equal ones the first.
    pub(super) fn push(&mut self, finding: Finding) {
        self.findings.retain(|known| !known.is_like(&finding) || known.severity <= finding.severity);
        if !self.findings.iter().any(|known| known.is_like(&finding)) {
            self.findings.push(finding);
        }
    }

    pub fn add(&mut self, severity: Severity, code: &'static str, source: &'static str, message: String) {
        self.push(Finding { severity, code, subject: "", message, source });
    }

    pub fn error(&mut self, code: &'static str, source: &'static str, message: String) {
        self.add(Severity::Error, code, source, message);
    }

    pub fn warning(&mut self, code: &'static str, source: &'static str, message: String) {
        self.add(Severity::Warning, code, source, message);
    }

    pub fn note(&mut self, code: &'static str, source: &'static str, message: String) {
        self.add(Severity::Note, code, source, message);
    }
}
