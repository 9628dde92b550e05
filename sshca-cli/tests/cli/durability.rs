//! Nothing is lost to a crowd of processes, a kill, a full disk or a slip of the hand.

mod crowd;
mod fault;
mod init;
mod interrupted;
mod migration;
mod repair;
mod witness;
