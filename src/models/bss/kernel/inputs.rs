//! The numbers of one row. Times are in µs.

/// Declares a struct of values that can also be listed, in the order of its fields.
macro_rules! listed {
    ($(#[$meta:meta])* $visibility:vis struct $name:ident { $($(#[$about:meta])* $field:ident),+ $(,)? }) => {
        $(#[$meta])*
        #[derive(Clone, Copy, Debug, Default)]
        $visibility struct $name<T> { $($(#[$about])* pub $field: T),+ }

        #[allow(dead_code, reason = "each struct is listed in one direction or both")]
        impl<T: Copy> $name<T> {
            pub const LEN: usize = [$(stringify!($field)),+].len();

            /// From the first values.
            #[inline(always)]
            pub fn read(values: &[T]) -> Self {
                let [$($field),+, ..] = *values else { unreachable!("too few values") };
                Self { $($field),+ }
            }

            #[inline(always)]
            pub fn list(&self) -> [T; [$(stringify!($field)),+].len()] {
                [$(self.$field),+]
            }
        }
    };
}
pub(crate) use listed;

listed! {
    pub(crate) struct CellInputs {
        access_points,
        ap_buffer,
        client_buffer,
        tcp_window_bytes,
        slot,
        sifs,
        /// The AIFS of a contender with no `aifs_slots`.
        aifs,
        /// The time of one beacon, or 0.
        beacon,
        /// The most units of an OFDMA transmission that `ofdma_users` allows.
        units,
        /// The channel's width, in 20 MHz.
        width,
    }
}

listed! {
    pub(crate) struct GroupInputs {
        count,
        frame_error_prob,
        bits_per_symbol,
        symbol,
        /// From the start of an exchange to its first symbol of data.
        preamble,
        /// From its last one to the end of the ACK.
        reply,
        /// What a BlockAck takes more than an ACK.
        block_ack,
        /// What a collision takes less than an exchange.
        unanswered,
        /// What a collision takes after an RTS, or 0 without one.
        handshake,
        /// Of an aggregate.
        max_bytes,
        max_aggregate,
        block_ack_window,
        /// 1 or 0.
        is_older,
        /// In OFDMA: the time before the data, and that of a byte if the unit is the whole channel.
        unit_preamble,
        unit_byte_time,
    }
}

listed! {
    pub(crate) struct FlowInputs {
        rate_mbps,
        packet_bytes,
        /// What a packet takes of an aggregate.
        subframe_bytes,
        burst_packets,
    }
}

/// The cell's values, then each group's, then each flow's.
#[derive(Clone, Copy)]
pub(crate) struct Inputs<'a, T> {
    pub values: &'a [T],
    pub groups: usize,
}

impl<T: Copy> Inputs<'_, T> {
    pub fn count(groups: usize, flows: usize) -> usize {
        CellInputs::<T>::LEN + groups * GroupInputs::<T>::LEN + flows * FlowInputs::<T>::LEN
    }

    #[inline(always)]
    pub fn cell(self) -> CellInputs<T> {
        CellInputs::read(self.values)
    }

    #[inline(always)]
    pub fn group(self, place: usize) -> GroupInputs<T> {
        GroupInputs::read(&self.values[Self::count(place, 0)..])
    }

    #[inline(always)]
    pub fn flow(self, place: usize) -> FlowInputs<T> {
        FlowInputs::read(&self.values[Self::count(self.groups, place)..])
    }
}
