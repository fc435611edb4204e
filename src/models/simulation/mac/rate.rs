//! How a sender reaches one receiver: what an aggregate may hold, and how long it and its reply last.

pub(crate) enum Ppdu {
    /// For 1, 2, … frames of one size.
    ByFrames(Vec<f64>),
    ByBytes(Box<dyn Fn(u32) -> f64 + Send + Sync>),
}

pub(crate) struct Rate {
    pub ppdu: Ppdu,
    /// The reply to 1, 2, … frames, up to the most that an aggregate may hold.
    pub replies: Vec<f64>,
    pub max_bytes: u32,
    pub block_ack_window: usize,
    pub frame_error_prob: f64,
    /// The receiver is on the first so many.
    pub links: usize,
    /// Under OFDMA: each number of equal resource units that the channel may be split into, from 1 up, and the rate
    /// on one of them.
    pub resource_units: Vec<(usize, Rate)>,
}

impl Rate {
    #[inline]
    pub fn max_frames(&self) -> u32 {
        self.replies.len() as u32
    }

    #[inline]
    pub fn ppdu_s(&self, frames: u32, bytes: u32) -> f64 {
        match &self.ppdu {
            Ppdu::ByFrames(table) => table[frames as usize - 1],
            Ppdu::ByBytes(formula) => formula(bytes),
        }
    }

    #[inline]
    pub fn reply_s(&self, frames: u32) -> f64 {
        self.replies[frames as usize - 1]
    }
}
