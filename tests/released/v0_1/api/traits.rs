//! The traits that each type implements. A lost implementation stops this file from compiling.

use std::error::Error;
use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::str::FromStr;

use devs_run::*;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::models::Relay;

/// Compiles only if every type in the list meets the bounds.
macro_rules! implement {
    ([$($Type:ty),*]: $($bounds:tt)*) => {{
        fn check<T: $($bounds)*>() {}
        $(check::<$Type>();)*
    }};
}

#[test]
fn types_are_copied_cloned_and_shown() {
    implement!([Time, Distribution, Semantics, Stopped, Transitions, Counters, Estimate]: Copy + Debug);
    implement!([Protocol, Architecture, Placement, Grain, Cancellation, TraceFormat]: Copy + Debug);
    implement!([Child, Row, Port, Statistic, Tally, Level, Arguments<'_>]: Copy + Debug);
    implement!([Input<String>, Output<String>]: Copy);
    implement!([Model, Settings, Limits, Value, OutputValue, Summary, Report, Usage, BusUsage]: Clone + Debug);
    implement!([Mapping, Execution, Results, Replications, Loader, Component]: Clone + Debug);
    implement!([Control]: Debug);
    implement!([Time, Value, Distribution, Protocol, Architecture, Placement, Grain]: Display);
}

#[test]
fn types_are_compared_ordered_and_hashed() {
    implement!([Time, Protocol, Architecture, Placement, Grain]: Ord + Hash + FromStr);
    implement!([Semantics]: Eq + Hash);
    implement!([Child, Row, Limits, Stopped, Transitions, Counters, Cancellation, TraceFormat]: Eq);
    implement!([Value, Distribution, Settings, OutputValue, Summary, Report, Estimate, Usage, BusUsage]: PartialEq);
}

#[test]
fn types_have_defaults() {
    implement!([Time, Value, Semantics, Settings, Limits, Loader, Mapping, Cancellation]: Default);
    implement!([Control, Transitions, Counters, Usage, BusUsage]: Default);
}

#[test]
fn types_are_serialised() {
    implement!([Time, Value, Distribution, Semantics, Settings, Limits]: Serialize + DeserializeOwned);
    implement!([Report, Summary, Stopped, Transitions, Counters, Usage, BusUsage]: Serialize + DeserializeOwned);
}

#[test]
fn errors_are_errors() {
    implement!([BuildError, LoadError, RunError, TimeError, ValueError]: Error + Send + Sync + 'static);
    implement!([BuildError, LoadError, TimeError, ValueError]: Clone + Eq);
    implement!([ValueError]: serde::ser::Error + serde::de::Error);
}

#[test]
fn types_cross_threads() {
    implement!([Time, Value, Distribution, Semantics, Settings, Limits, Model]: Send + Sync + 'static);
    implement!([Input<String>, Output<String>, Port, Statistic, Tally, Level, Child, Row]: Send + Sync + 'static);
    implement!([Loader, Component, Mapping, Control, Cancellation, TraceFormat]: Send + Sync + 'static);
    implement!([Protocol, Architecture, Placement, Grain, Stopped, Transitions, Counters]: Send + Sync + 'static);
    implement!([Report, Summary, OutputValue, Execution, Results, Replications]: Send + Sync + 'static);
    implement!([Estimate, Usage, BusUsage]: Send + Sync + 'static);
    implement!([Coupled]: Send + Sync + 'static);
    implement!([Simulation]: Send + 'static);
    implement!([Simulation]: Sync);
    implement!([Run<'_>]: Send);
    implement!([Arguments<'_>, Random<'_>, Bag<'_, i64>, Context<'_, Relay>, Outputs<'_, Relay>]: Send + Sync);
}

#[test]
fn an_atomic_model_can_be_cloned_shared_and_serialised() {
    fn generic<A: Atomic>() {
        fn check<T: Clone + Send + Sync + Serialize + 'static>() {}
        check::<A>();
    }
    generic::<Relay>();
}

#[test]
fn the_prelude_has_the_same_types_as_the_crate() {
    macro_rules! same {
        ($($Type:ident $(<$($argument:tt),*>)?),*) => {$(
            let _: Option<prelude::$Type $(<$($argument),*>)?> = None::<$Type $(<$($argument),*>)?>;
        )*};
    }
    same!(Coupled, Distribution, Level, Mapping, Model, Port, Protocol, Semantics, Simulation, Statistic, Tally, Time);
    same!(Context<'_, Relay>, Outputs<'_, Relay>, Input<i64>, Output<i64>, Random<'_>, Run<'_>);
    implement!([Relay]: prelude::Atomic);
}
