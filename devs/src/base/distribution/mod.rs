//! Probability laws as values.

mod samplers;

use std::fmt;

use serde::{Deserialize, Deserializer, Serialize, de};

use crate::base::{Random, suggest};

pub(crate) const SERDE_NAME: &str = "$Distribution";

/// Whole numbers are drawn as reals, which hold each of them below this.
const EXACT_WHOLE: f64 = (1u64 << 53) as f64;

/// A probability law, such as `exponential(2)`, perhaps scaled and shifted.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename = "$Distribution")]
pub struct Distribution(#[serde(deserialize_with = "checked")] pub(crate) Affine);

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Affine {
    law: Law,
    arguments: [f64; 3],
    scale: f64,
    shift: f64,
}

macro_rules! laws {
    ($($law:ident $name:literal ($($argument:literal),*) $whole:literal $needs:literal,)*) => {
        /// The families of distributions.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
        pub enum Law { $($law,)* }

        impl Law {
            pub const ALL: &[Law] = &[$(Law::$law,)*];

            pub fn name(self) -> &'static str {
                match self { $(Law::$law => $name,)* }
            }

            /// The names of the law's arguments.
            pub fn arguments(self) -> &'static [&'static str] {
                match self { $(Law::$law => &[$($argument),*],)* }
            }

            /// Whether every draw is a whole number.
            pub fn is_whole(self) -> bool {
                match self { $(Law::$law => $whole,)* }
            }

            fn needs(self) -> &'static str {
                match self { $(Law::$law => $needs,)* }
            }
        }
    };
}

laws! {
    Constant "constant" ("value") false "a number",
    Uniform "uniform" ("low", "high") false "low <= high",
    Exponential "exponential" ("mean") false "mean >= 0",
    Normal "normal" ("mean", "sd") false "sd >= 0",
    Lognormal "lognormal" ("mu", "sigma") false "sigma >= 0",
    Triangular "triangular" ("low", "mode", "high") false "low <= mode <= high",
    Erlang "erlang" ("phases", "mean") false "a whole number of phases >= 1 and mean >= 0",
    Gamma "gamma" ("shape", "scale") false "shape > 0 and scale >= 0",
    Weibull "weibull" ("shape", "scale") false "shape > 0 and scale >= 0",
    Pareto "pareto" ("shape", "low") false "shape > 0 and low > 0",
    UniformInt "uniform_int" ("low", "high") true "whole numbers with low <= high, less than 2^53 from 0",
    Bernoulli "bernoulli" ("p") true "0 <= p <= 1",
    Geometric "geometric" ("p") true "1e-14 <= p <= 1",
    Poisson "poisson" ("mean") true "0 <= mean <= 1e12",
}

impl Law {
    /// Checks the arguments; those that the law does not take are ignored.
    #[inline]
    pub fn check(self, [a, b, c]: [f64; 3]) -> Result<(), String> {
        let finite = [a, b, c][..self.arguments().len()].iter().all(|x| x.is_finite());
        let valid = match self {
            Law::Constant => return if a.is_nan() { Err(self.complaint([a, b, c])) } else { Ok(()) },
            Law::Uniform => a <= b,
            Law::Exponential => a >= 0.0,
            Law::Normal | Law::Lognormal => b >= 0.0,
            Law::Triangular => a <= b && b <= c,
            Law::Erlang => a >= 1.0 && a.fract() == 0.0 && b >= 0.0,
            Law::Gamma | Law::Weibull => a > 0.0 && b >= 0.0,
            Law::Pareto => a > 0.0 && b > 0.0,
            Law::UniformInt => a <= b && a.fract() == 0.0 && b.fract() == 0.0 && a.abs().max(b.abs()) < EXACT_WHOLE,
            Law::Bernoulli => (0.0..=1.0).contains(&a),
            Law::Geometric => (1e-14..=1.0).contains(&a),
            Law::Poisson => (0.0..=1e12).contains(&a),
        };
        if finite && valid { Ok(()) } else { Err(self.complaint([a, b, c])) }
    }

    #[cold]
    fn complaint(self, arguments: [f64; 3]) -> String {
        let finite = arguments[..self.arguments().len()].iter().all(|x| x.is_finite());
        let needs = if finite || self == Law::Constant { self.needs() } else { "finite numbers" };
        format!("{} needs {}", Distribution(Affine { law: self, arguments, scale: 1.0, shift: 0.0 }), needs)
    }

    /// The mean, which is infinite if the law has none.
    fn mean(self, [a, b, c]: [f64; 3]) -> f64 {
        match self {
            Law::Constant | Law::Exponential | Law::Normal | Law::Bernoulli | Law::Poisson => a,
            Law::Uniform | Law::UniformInt => a.midpoint(b),
            Law::Lognormal => libm::exp(a + b * b / 2.0),
            Law::Triangular => a / 3.0 + b / 3.0 + c / 3.0,
            Law::Erlang => b,
            Law::Gamma => a * b,
            Law::Weibull if b == 0.0 => 0.0,
            Law::Weibull => b * libm::tgamma(1.0 + 1.0 / a),
            Law::Pareto if a <= 1.0 => f64::INFINITY,
            Law::Pareto => b * (a / (a - 1.0)),
            Law::Geometric => (1.0 - a) / a,
        }
    }
}

impl Distribution {
    /// The law that model files call `name`, such as `Distribution::new("uniform", &[1.0, 3.0])`.
    pub fn new(name: &str, arguments: &[f64]) -> Result<Distribution, crate::base::BuildError> {
        let names = || Law::ALL.iter().map(|law| law.name());
        let law = Law::ALL.iter().find(|law| law.name() == name);
        let law = law.ok_or_else(|| format!("unknown distribution `{name}`{}", suggest::hint(name, names())));
        law.and_then(|&law| Distribution::of(law, arguments)).map_err(crate::base::BuildError)
    }

    #[doc(hidden)]
    pub fn of(law: Law, given: &[f64]) -> Result<Distribution, String> {
        if given.len() != law.arguments().len() {
            return Err(format!("expected {}({})", law.name(), law.arguments().join(", ")));
        }
        let arguments = std::array::from_fn(|k| given.get(k).copied().unwrap_or(0.0));
        law.check(arguments).map(|()| Distribution(Affine { law, arguments, scale: 1.0, shift: 0.0 }))
    }

    /// Always `value`.
    pub fn constant(value: f64) -> Distribution {
        Distribution(Affine { law: Law::Constant, arguments: [value, 0.0, 0.0], scale: 1.0, shift: 0.0 })
    }

    /// This distribution times `scale`, plus `shift`.
    pub fn affine(self, scale: f64, shift: f64) -> Distribution {
        Distribution(Affine { scale: self.0.scale * scale, shift: self.0.shift * scale + shift, ..self.0 })
    }

    /// A value that no draw is below: the lookahead of a delay drawn from it.
    pub fn least(&self) -> f64 {
        let Affine { law, arguments: [a, b, _], scale, shift } = self.0;
        let least = match law {
            Law::Constant => return shift + scale * a,
            _ if scale < 0.0 => f64::NEG_INFINITY,
            Law::Uniform | Law::UniformInt | Law::Triangular => a,
            Law::Normal => f64::NEG_INFINITY,
            Law::Pareto => b,
            _ => 0.0,
        };
        if least == f64::NEG_INFINITY { least } else { shift + scale * least }
    }

    /// The mean, which is infinite if the law has none.
    #[doc(hidden)]
    pub fn mean(&self) -> f64 {
        let Affine { law, arguments, scale, shift } = self.0;
        if scale == 0.0 { shift } else { shift + scale * law.mean(arguments) }
    }

    #[doc(hidden)]
    pub fn law(&self) -> Law {
        self.0.law
    }

    /// The standard deviation, if the law is normal.
    #[doc(hidden)]
    pub fn normal_deviation(&self) -> Option<f64> {
        (self.0.law == Law::Normal).then(|| (self.0.scale * self.0.arguments[1]).abs())
    }

    /// The distribution's mean, if it is a plain exponential.
    #[doc(hidden)]
    pub fn as_exponential(&self) -> Option<f64> {
        let Affine { law, arguments, scale, shift } = self.0;
        (law == Law::Exponential && scale == 1.0 && shift == 0.0).then_some(arguments[0])
    }

    #[inline]
    pub(crate) fn sample(&self, random: &mut Random<'_>) -> f64 {
        self.0.shift + self.0.scale * self.0.law.sample(self.0.arguments, random)
    }
}

impl fmt::Display for Distribution {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Affine { law, arguments, scale, shift } = self.0;
        if shift != 0.0 {
            write!(f, "{shift} + ")?;
        }
        if scale != 1.0 {
            write!(f, "{scale} * ")?;
        }
        let arguments: Vec<String> = arguments[..law.arguments().len()].iter().map(f64::to_string).collect();
        write!(f, "{}({})", law.name(), arguments.join(", "))
    }
}

/// Reads a law, and refuses arguments that it does not allow, from which its sampler might never return.
fn checked<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Affine, D::Error> {
    let affine = Affine::deserialize(deserializer)?;
    if affine.law != Law::Constant {
        affine.law.check(affine.arguments).map_err(de::Error::custom)?;
    }
    Ok(affine)
}
