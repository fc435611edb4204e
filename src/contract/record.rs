//! Values that Rust and WGSL share, each declared once: records of named fields, and constants.

use std::marker::PhantomData;
use std::ops::RangeInclusive;

/// Reals outside this range could leave f32's range once multiplied together.
pub(crate) const SAFE_IN_F32: RangeInclusive<f64> = 1e-18..=1e12;

/// A value that travels to a kernel as words. Declare a struct of them with [`record!`].
pub(crate) trait Record {
    const WORDS: usize;

    /// The WGSL type that a kernel sees.
    fn type_name() -> &'static str;

    /// A WGSL expression for the value whose first word is at `place` in `inputs`.
    fn read(place: &str) -> String;

    /// Adds the WGSL that [`Self::read`] needs, unless it is there.
    fn declare(_source: &mut String) {}

    /// Fills [`Self::WORDS`] words. False if f32 cannot carry the value.
    fn write(&self, words: &mut [u32]) -> bool;
}

macro_rules! one_word {
    ($type:ty, $name:literal, $read:literal, |$value:ident| $word:expr, $fits:expr) => {
        impl Record for $type {
            const WORDS: usize = 1;

            fn type_name() -> &'static str {
                $name
            }

            fn read(place: &str) -> String {
                format!($read, place)
            }

            #[inline(always)]
            fn write(&self, words: &mut [u32]) -> bool {
                let $value = *self;
                words[0] = $word;
                $fits
            }
        }
    };
}

one_word!(f64, "f32", "bitcast<f32>(inputs[{}])", |real| (real as f32).to_bits(), is_safe(real));
one_word!(u32, "u32", "inputs[{}]", |whole| whole, true);
one_word!(bool, "bool", "(inputs[{}] != 0u)", |flag| flag.into(), true);
one_word!(Table, "Table", "inputs[{}]", |table| table.0, true);

/// A set of bits, from the lowest word up.
impl Record for u128 {
    const WORDS: usize = 4;

    fn type_name() -> &'static str {
        "vec4u"
    }

    fn read(place: &str) -> String {
        format!("vec4u({})", [0, 1, 2, 3].map(|word| format!("inputs[{place} + {word}u]")).join(", "))
    }

    fn write(&self, words: &mut [u32]) -> bool {
        words[..Self::WORDS].copy_from_slice(&[0, 32, 64, 96].map(|shift| (self >> shift) as u32));
        true
    }
}

#[inline(always)]
fn is_safe(real: f64) -> bool {
    (real == 0.0) | SAFE_IN_F32.contains(&real.abs())
}

/// Reals that many rows read, with `table_entry(table, index)`. It comes from [`Packer::table`](super::Packer::table).
#[derive(Clone, Copy, Default)]
pub(crate) struct Table(pub(super) u32);

/// A record that is sent once for many rows. A kernel sees the record itself. It comes from
/// [`Packer::share`](super::Packer::share).
pub(crate) struct Shared<T>(pub(super) u32, pub(super) PhantomData<T>);

impl<T> Shared<T> {
    pub fn place(self) -> u32 {
        self.0
    }
}

impl<T> Clone for Shared<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Shared<T> {}

impl<T: Record> Record for Shared<T> {
    const WORDS: usize = 1;

    fn type_name() -> &'static str {
        T::type_name()
    }

    fn read(place: &str) -> String {
        T::read(&u32::read(place))
    }

    fn declare(source: &mut String) {
        T::declare(source);
    }

    #[inline(always)]
    fn write(&self, words: &mut [u32]) -> bool {
        self.0.write(words)
    }
}

/// A struct in WGSL, as [`record!`] puts it together.
#[derive(Default)]
pub(crate) struct Fields {
    members: String,
    values: String,
    words: usize,
}

impl Fields {
    pub fn add<T: Record>(&mut self, name: &str, source: &mut String) {
        T::declare(source);
        self.members += &format!("    {name}: {},\n", T::type_name());
        self.values += &format!("        {},\n", T::read(&format!("place + {}u", self.words)));
        self.words += T::WORDS;
    }

    pub fn declare(self, name: &str, source: &mut String) {
        let Self { members, values, .. } = self;
        let text = format!(
            "struct {name} {{\n{members}}}\nfn read_{name}(place: u32) -> {name} {{\n    return {name}(\n{values}    );\n}}\n"
        );
        if !source.contains(&text) {
            *source += &text;
        }
    }
}

/// Declares a struct that WGSL has too, with the same name and fields. A field is an `f64` (an `f32` there), a `u32`,
/// a `bool`, a [`Table`], a [`Described`](super::Described) value, another record, or a [`Shared`] one.
macro_rules! record {
    ($(#[$meta:meta])* $visibility:vis struct $name:ident {
        $($(#[$about:meta])* $seen:vis $field:ident: $type:ty),+ $(,)?
    }) => {
        $(#[$meta])*
        #[derive(Clone, Copy)]
        $visibility struct $name { $($(#[$about])* $seen $field: $type),+ }

        impl $crate::contract::Record for $name {
            const WORDS: usize = 0 $(+ <$type as $crate::contract::Record>::WORDS)+;

            fn type_name() -> &'static str {
                stringify!($name)
            }

            fn read(place: &str) -> String {
                format!("read_{}({place})", stringify!($name))
            }

            fn declare(source: &mut String) {
                let mut fields = $crate::contract::Fields::default();
                $(fields.add::<$type>(stringify!($field), source);)+
                fields.declare(stringify!($name), source);
            }

            #[inline(always)]
            fn write(&self, mut words: &mut [u32]) -> bool {
                let mut fits = true;
                $(
                    fits &= $crate::contract::Record::write(&self.$field, words);
                    words = &mut words[<$type as $crate::contract::Record>::WORDS..];
                )+
                let _ = words;
                fits
            }
        }
    };
}
pub(crate) use record;

/// A value as WGSL spells it.
pub(crate) trait Literal {
    fn literal(&self) -> String;
}

macro_rules! literals {
    ($($type:ty => $spelling:literal),+) => {
        $(impl Literal for $type {
            fn literal(&self) -> String {
                format!($spelling, self)
            }
        })+
    };
}
literals!(f64 => "{:e}", u32 => "{}u", usize => "{}u", bool => "{}");

/// The WGSL that declares constants: `constants!(SCAN_RATIO, TERMS = terms)`. A bare name is Rust's constant.
macro_rules! constants {
    ($($name:ident $(= $value:expr)?),+ $(,)?) => {
        [$(format!(
            "const {} = {};\n",
            stringify!($name),
            $crate::contract::Literal::literal(&$crate::contract::constants!(@value $name $($value)?)),
        )),+]
        .concat()
    };
    (@value $name:ident) => { $name };
    (@value $name:ident $value:expr) => { $value };
}
pub(crate) use constants;
