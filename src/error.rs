//! The one error type, and the wording that all messages share.

use std::fmt::{self, Display};
use std::io;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use crate::spelling::likely_meant;

/// The result of anything in this crate that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Whose fault an [`Error`] is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A sweep, a file or an argument is wrong. The command exits with status 2.
    BadInput,
    /// The machine let the run down: a disk, a device or a server. The command exits with status 1.
    Failure,
    /// Whoever was reading the results has stopped.
    ClosedPipe,
    /// The run's [`Observer`](crate::Observer) asked it to stop.
    Cancelled,
}

/// What went wrong, and where. Its text is meant to be shown as it is.
#[derive(Clone, Debug)]
pub struct Error {
    kind: ErrorKind,
    location: Option<Location>,
    message: String,
    cause: Option<Arc<dyn std::error::Error + Send + Sync>>,
    /// The key that a table should not have, if that is the fault and the key is no likely slip.
    pub(crate) stray_key: Option<Box<str>>,
}

impl Error {
    /// Whose fault this is.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    pub(crate) fn new(kind: ErrorKind, message: impl Display) -> Self {
        Self { kind, location: None, message: message.to_string(), cause: None, stray_key: None }
    }

    pub(crate) fn input(message: impl Display) -> Self {
        Self::new(ErrorKind::BadInput, message)
    }

    pub(crate) fn failure(message: impl Display) -> Self {
        Self::new(ErrorKind::Failure, message)
    }

    pub(crate) fn caused_by(message: String, cause: Box<dyn std::error::Error + Send + Sync>) -> Self {
        Self { cause: Some(cause.into()), ..Self::failure(message) }
    }

    /// For a request that needs a cargo feature which this build lacks.
    #[cfg(not(all(feature = "gpu", feature = "s3", feature = "plot")))]
    pub(crate) fn left_out(feature: &str, request: &str) -> Self {
        Self::input(format!("{request} needs the cargo feature `{feature}`, and this airsweep was built without it"))
    }

    /// `action` completes "cannot …".
    pub(crate) fn io(action: impl Display, cause: &io::Error) -> Self {
        let closed = cause.kind() == io::ErrorKind::BrokenPipe;
        let kind = if closed { ErrorKind::ClosedPipe } else { ErrorKind::Failure };
        Self::new(kind, format!("cannot {action}: {cause}"))
    }

    /// Places the error, unless it already has a more exact place.
    pub(crate) fn at(mut self, location: &Location) -> Self {
        self.location.get_or_insert_with(|| location.clone());
        self
    }
}

impl Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.location {
            Some(location) => write!(out, "{location}: {}", self.message),
            None => out.write_str(&self.message),
        }
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        self.cause.as_deref().map(|cause| cause as _)
    }
}

/// A file and line, or a command-line argument.
#[derive(Clone, Debug)]
pub(crate) struct Location {
    source: Arc<str>,
    line: Option<usize>,
}

impl Location {
    pub fn new(source: &str) -> Self {
        Self { source: source.into(), line: None }
    }

    pub fn on_line(&self, line: usize) -> Self {
        Self { source: self.source.clone(), line: Some(line) }
    }

    pub fn error(&self, message: impl Display) -> Error {
        Error::input(message).at(self)
    }
}

impl Display for Location {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.line {
            Some(line) => write!(out, "{}:{line}", self.source),
            None => out.write_str(&self.source),
        }
    }
}

/// "unknown `what` `name`", with the name that was likely meant, or else the choices.
pub(crate) fn unknown<'a>(what: &str, name: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    const ALWAYS_LISTED: usize = 8;
    const MAX_LISTED: usize = 40;
    let known: Vec<&str> = known.into_iter().filter(|name| !name.is_empty()).collect();
    let name = shortened(name);
    match likely_meant(&name, known.iter().copied()) {
        _ if known.is_empty() => format!("unknown {what} `{name}`; there are none here"),
        Some(meant) if (2..=ALWAYS_LISTED).contains(&known.len()) => {
            format!("unknown {what} `{name}`; did you mean `{meant}`? The choices are {}", known.join(", "))
        }
        Some(meant) => format!("unknown {what} `{name}`; did you mean `{meant}`?"),
        None if known.len() > MAX_LISTED => {
            format!("unknown {what} `{name}`; the choices are {}, and more", known[..MAX_LISTED].join(", "))
        }
        None => format!("unknown {what} `{name}`; the choices are {}", known.join(", ")),
    }
}

/// User text made fit to quote in a message: short, and without control characters.
pub(crate) fn shortened(text: &str) -> String {
    const MAX_CHARACTERS: usize = 80;
    let mut shown: String =
        text.chars().take(MAX_CHARACTERS).map(|c| if c.is_control() { '\u{fffd}' } else { c }).collect();
    if text.chars().nth(MAX_CHARACTERS).is_some() {
        shown.push('…');
    }
    shown
}

/// Turns a dependency's panic into its message: decoders panic on some damaged files, and wgpu on a lost device.
pub(crate) fn contain_panic<T>(work: impl FnOnce() -> T) -> Result<T, String> {
    catch_unwind(AssertUnwindSafe(work)).map_err(|panic| {
        let text = panic.downcast_ref::<String>().map(String::as_str).or_else(|| panic.downcast_ref::<&str>().copied());
        text.unwrap_or("no cause was given").to_owned()
    })
}
