//! Every law against its distribution function from `statrs`, by the Kolmogorov–Smirnov distance.
//! The bound is that of Dvoretzky, Kiefer and Wolfowitz, which holds for discrete laws too.

use devs_core::Distribution;
use devs_core::distribution::Law;
use devs_core::random::{PathHash, Stream};
use statrs::distribution::{self as exact, ContinuousCDF, DiscreteCDF};

const DRAWS: usize = 100_000;
const FALSE_ALARMS: f64 = 1e-4;

type Cdf = Box<dyn Fn(f64) -> f64>;

fn continuous<E: std::fmt::Debug>(law: Result<impl ContinuousCDF<f64, f64> + 'static, E>) -> Cdf {
    let law = law.unwrap();
    Box::new(move |x| law.cdf(x))
}

/// The law of a count from `statrs`, moved up by `shift`.
fn discrete<E: std::fmt::Debug>(law: Result<impl DiscreteCDF<u64, f64> + 'static, E>, shift: f64) -> Cdf {
    let law = law.unwrap();
    Box::new(move |x| if x < shift { 0.0 } else { law.cdf((x.floor() - shift) as u64) })
}

/// Arguments that reach each branch of the law's sampler, with the exact law for each.
fn cases(law: Law) -> Vec<(Vec<f64>, Cdf)> {
    let each = |values: &[f64], case: fn(f64) -> (Vec<f64>, Cdf)| values.iter().copied().map(case).collect();
    match law {
        Law::Constant => each(&[2.5], |value| (vec![value], continuous(exact::Dirac::new(value)))),
        Law::Uniform => each(&[-1.0], |low| (vec![low, 3.0], continuous(exact::Uniform::new(low, 3.0)))),
        Law::Exponential => each(&[2.0], |mean| (vec![mean], continuous(exact::Exp::new(1.0 / mean)))),
        Law::Normal => each(&[2.0], |sd| (vec![3.0, sd], continuous(exact::Normal::new(3.0, sd)))),
        Law::Lognormal => each(&[0.75], |sigma| (vec![0.5, sigma], continuous(exact::LogNormal::new(0.5, sigma)))),
        Law::Triangular => {
            each(&[1.0, 2.0, 6.0], |mode| (vec![1.0, mode, 6.0], continuous(exact::Triangular::new(1.0, 6.0, mode))))
        }
        Law::Erlang => each(&[1.0, 4.0], |k| (vec![k, 3.0], continuous(exact::Erlang::new(k as u64, k / 3.0)))),
        Law::Gamma => each(&[0.4, 2.5, 40.0], |shape| (vec![shape, 2.0], continuous(exact::Gamma::new(shape, 0.5)))),
        Law::Weibull => each(&[0.7, 3.0], |shape| (vec![shape, 2.0], continuous(exact::Weibull::new(shape, 2.0)))),
        Law::Pareto => each(&[2.5], |shape| (vec![shape, 1.5], continuous(exact::Pareto::new(1.5, shape)))),
        Law::UniformInt => each(&[-2.0], |low| {
            let law = exact::DiscreteUniform::new(low as i64, 5).unwrap();
            (vec![low, 5.0], Box::new(move |x| law.cdf(x.floor() as i64)))
        }),
        Law::Bernoulli => each(&[0.0, 0.3, 1.0], |p| (vec![p], discrete(exact::Bernoulli::new(p), 0.0))),
        // Our geometric law counts the failures, and that of `statrs` the trials.
        Law::Geometric => each(&[0.01, 0.6], |p| (vec![p], discrete(exact::Geometric::new(p), -1.0))),
        Law::Poisson => each(&[0.5, 9.9, 10.0, 500.0], |mean| (vec![mean], discrete(exact::Poisson::new(mean), 0.0))),
    }
}

fn sorted_draws(distribution: &Distribution) -> Vec<f64> {
    let mut stream = Stream::new(1, PathHash::default());
    let mut draws: Vec<f64> = (0..DRAWS).map(|_| stream.random().draw(distribution)).collect();
    draws.sort_by(f64::total_cmp);
    draws
}

fn fits(sorted: &[f64], cdf: &Cdf) -> bool {
    let (bound, mut below) = (((2.0 / FALSE_ALARMS).ln() / (2.0 * DRAWS as f64)).sqrt(), 0.0);
    sorted.chunk_by(|a, b| a == b).all(|equal| {
        let before = (cdf(equal[0].next_down()) - below).abs();
        below += equal.len() as f64 / DRAWS as f64;
        before < bound && (cdf(equal[0]) - below).abs() < bound
    })
}

#[test]
fn every_law_fits_its_distribution_function_and_never_draws_below_its_least() {
    for &law in Law::ALL {
        for (arguments, cdf) in cases(law) {
            let distribution = Distribution::new(law.name(), &arguments).unwrap();
            let draws = sorted_draws(&distribution);
            assert!(fits(&draws, &cdf), "{distribution} does not fit");
            assert!(draws[0] >= distribution.least(), "{distribution} drew {}", draws[0]);
        }
    }
}

#[test]
fn a_mean_that_is_off_by_a_twentieth_does_not_fit() {
    let draws = sorted_draws(&Distribution::new("exponential", &[1.05]).unwrap());
    assert!(!fits(&draws, &continuous(exact::Exp::new(1.0))));
}

fn draws(name: &str, arguments: &[f64]) -> Vec<f64> {
    sorted_draws(&Distribution::new(name, arguments).unwrap())
}

#[test]
fn laws_at_the_ends_of_the_reals_are_the_ordinary_laws_rescaled() {
    let triangle = || continuous(exact::Triangular::new(-1.0, 1.0, 0.5));
    let standard = || continuous(exact::Normal::new(0.0, 1.0));
    type Rescale = fn(f64) -> f64;
    let cases: [(&str, &[f64], Rescale, Cdf); 9] = [
        ("uniform", &[-1e308, 1e308], |x| x / 1e308, continuous(exact::Uniform::new(-1.0, 1.0))),
        ("triangular", &[-1e200, 5e199, 1e200], |x| x / 1e200, triangle()),
        ("triangular", &[-1e308, 5e307, 1e308], |x| x / 1e308, triangle()),
        ("triangular", &[-1e-200, 5e-201, 1e-200], |x| x / 1e-200, triangle()),
        ("erlang", &[1e10, 1e300], |x| (x / 1e300 - 1.0) * 1e5, standard()),
        ("gamma", &[1e20, 1.0], |x| (x - 1e20) / 1e10, standard()),
        ("poisson", &[1e12], |x| (x - 1e12) / 1e6, standard()),
        ("geometric", &[1e-14], |x| x / 1e14, continuous(exact::Exp::new(1.0))),
        // Without its scale, one draw in 35 would be past the greatest real.
        ("pareto", &[0.005, 1e-300], |x| (x.ln() - 1e-300f64.ln()) * 0.005, continuous(exact::Exp::new(1.0))),
    ];
    for (name, arguments, rescale, cdf) in cases {
        let rescaled: Vec<f64> = draws(name, arguments).into_iter().map(rescale).collect();
        assert!(fits(&rescaled, &cdf), "{name}{arguments:?}");
    }
}

#[test]
fn no_law_draws_nan_or_below_its_least_whatever_arguments_it_takes() {
    let extremes = [-f64::MAX, -1.0, 0.0, 5e-324, 1e-200, 0.001, 1.0, 1e200, f64::MAX];
    let mut stream = Stream::new(1, PathHash::default());
    for &law in Law::ALL {
        let count = law.arguments().len() as u32;
        for case in 0..extremes.len().pow(count) {
            let arguments: Vec<f64> = (0..count).map(|at| extremes[case / 9usize.pow(at) % 9]).collect();
            let Ok(distribution) = Distribution::new(law.name(), &arguments) else { continue };
            let is_bounded = matches!(law, Law::Uniform | Law::Triangular);
            for _ in 0..100 {
                let drawn = stream.random().draw(&distribution);
                assert!(drawn >= distribution.least(), "{law:?}{arguments:?} drew {drawn:e}");
                assert!(!is_bounded || drawn <= arguments[arguments.len() - 1], "{law:?}{arguments:?} drew {drawn:e}");
            }
        }
    }
}

#[test]
fn a_wide_uniform_int_favours_no_remainder_and_no_end() {
    for (low, high) in [(-9e15, 9e15), (0.0, (3u64 << 51) as f64 - 1.0), (1.0, 9_007_199_254_740_991.0)] {
        let draws = draws("uniform_int", &[low, high]);
        assert!(fits(&draws, &continuous(exact::Uniform::new(low, high))));
        for divisor in [2.0, 3.0, 4.0] {
            let share = draws.iter().filter(|drawn| *drawn % divisor == 0.0).count() as f64 / DRAWS as f64;
            assert!((share - 1.0 / divisor).abs() < 0.007, "{share} of {low}..={high} divide by {divisor}");
        }
    }
}
