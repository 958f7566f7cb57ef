//! What a caller asks: the designs that are allowed, the goal, and the terms of a claim.

pub mod goal;
pub mod space;
pub mod terms;
