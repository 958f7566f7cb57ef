//! Karlin's closed forms for a lead time of zero: the paper's equations 7 to 9.

use super::{Parameters, Policy};
use crate::{Error, Result};

/// The cheapest policy with s >= 0: Q by equation 7 and s by equation 8.
pub fn optimum(parameters: &Parameters) -> Result<Policy> {
    check(parameters)?;
    let (mean, holding) = (parameters.mean_demand, parameters.holding_cost);
    if holding == 0.0 {
        let reason = "must be above 0, or no policy is cheapest";
        return Err(Error::argument("holding_cost", reason));
    }
    let q = (2.0 * parameters.order_cost * mean / holding).sqrt();
    let s = mean * ((holding + parameters.backlog_cost) / (holding * (1.0 + q / mean))).ln();
    Ok(Policy::new(s.max(0.0), q))
}

/// The long-run cost per period: equation 9. Our scan multiplies the numerator's last two terms. They are
/// added here, which gives every figure of the paper's Table 5.
pub fn cost(parameters: &Parameters, policy: Policy) -> Result<f64> {
    check(parameters)?;
    parameters.admit(policy)?;
    let Policy { s, q } = policy;
    if s < 0.0 {
        let reason = format!("equation 9 needs s >= 0; got {s}");
        return Err(Error::argument("s", reason));
    }
    let (mean, holding) = (parameters.mean_demand, parameters.holding_cost);
    let per_cycle = parameters.order_cost
        + holding * (s - mean + q * (s + q / 2.0) / mean)
        + (holding + parameters.backlog_cost) * mean * (-s / mean).exp();
    Ok(parameters.unit_cost * mean + per_cycle / (1.0 + q / mean))
}

fn check(parameters: &Parameters) -> Result<()> {
    parameters.validate()?;
    if parameters.mean_lead_time > 0.0 {
        let reason = format!(
            "equations 7 to 9 need a lead time of 0; got {}",
            parameters.mean_lead_time
        );
        return Err(Error::argument("mean_lead_time", reason));
    }
    Ok(())
}
