//! A machine in trouble: a full disk, no memory, and signals from outside.
