//! Typed ports. A port is a constant, known by its name, and its type makes a wrong coupling a compile error.

use std::marker::PhantomData;

use serde::de::DeserializeOwned;

use crate::base::value::Type;

/// A name's hash. Ports are found by their hashes, and since both sides are constants the search costs nothing.
#[inline]
pub const fn key(name: &str) -> u64 {
    let (mut hash, mut at) = (0xcbf2_9ce4_8422_2325_u64, 0);
    while at < name.len() {
        hash = (hash ^ name.as_bytes()[at] as u64).wrapping_mul(0x100_0000_01b3);
        at += 1;
    }
    hash
}

/// An entry of [`Atomic::PORTS`](crate::Atomic::PORTS), made by [`Input::port`] or [`Output::port`].
#[derive(Clone, Copy, Debug)]
pub struct Port {
    pub(crate) key: u64,
    #[doc(hidden)]
    pub name: &'static str,
    #[doc(hidden)]
    pub is_input: bool,
    #[doc(hidden)]
    pub is_row: bool,
    #[doc(hidden)]
    pub kind: fn() -> Type,
}

/// The number of element `element` of the port with this key, among the ports on one side of a model.
/// Rows are interleaved (`position + element × count`), so no number depends on a row's length.
#[inline(always)]
pub(crate) fn number(ports: &[Port], is_input: bool, key: u64, element: u32) -> Option<u32> {
    let (mut count, mut position) = (0u32, None);
    for port in ports {
        if port.is_input == is_input {
            if port.key == key {
                position = Some(count);
            }
            count += 1;
        }
    }
    position.map(|position| position.saturating_add(element.saturating_mul(count)))
}

macro_rules! port_type {
    ($(#[$doc:meta])* $Type:ident, $is_input:literal) => {
        $(#[$doc])*
        pub struct $Type<T> {
            pub(crate) name: &'static str,
            pub(crate) key: u64,
            pub(crate) element: Option<u32>,
            carries: PhantomData<fn(T) -> T>,
        }

        impl<T> Clone for $Type<T> {
            fn clone(&self) -> Self {
                *self
            }
        }

        impl<T> Copy for $Type<T> {}

        impl<T: DeserializeOwned + 'static> $Type<T> {
            /// The port called `name`.
            pub const fn new(name: &'static str) -> Self {
                Self { name, key: key(name), element: None, carries: PhantomData }
            }

            /// Element `index` of the row of ports with this name: `name[index]`.
            pub const fn at(self, index: usize) -> Self {
                Self { element: Some(if index > u32::MAX as usize { u32::MAX } else { index as u32 }), ..self }
            }

            /// Declares this port, in [`Atomic::PORTS`](crate::Atomic::PORTS).
            pub const fn port(self) -> Port {
                Port { key: self.key, name: self.name, is_input: $is_input, is_row: false, kind: Type::of::<T> }
            }

            /// Declares a row of these ports, as long as [`Atomic::row_length`](crate::Atomic::row_length) says.
            pub const fn row(self) -> Port {
                Port { is_row: true, ..self.port() }
            }
        }
    };
}

port_type!(
    /// An input port that carries values of type `T`.
    Input,
    true
);
port_type!(
    /// An output port that carries values of type `T`.
    Output,
    false
);
