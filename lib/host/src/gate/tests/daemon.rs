//! A daemon that gives prepared replies, and notes what it was asked.

use std::collections::VecDeque;
use std::sync::Mutex;

use crate::broker::{ChannelError, Reply, Request};

#[derive(Default)]
pub(super) struct ScriptedDaemon {
    replies: Mutex<VecDeque<Reply>>,
    asked: Mutex<Vec<serde_json::Value>>,
}

impl ScriptedDaemon {
    /// Past these replies, the daemon is silent.
    pub(super) fn will_say(&self, replies: impl IntoIterator<Item = Reply>) {
        *self.replies.lock().unwrap() = replies.into_iter().collect();
        self.asked.lock().unwrap().clear();
    }

    /// The requests since `will_say`.
    pub(super) fn asked(&self) -> Vec<serde_json::Value> {
        self.asked.lock().unwrap().clone()
    }

    pub(super) fn answer(&self, request: &Request) -> Result<Reply, ChannelError> {
        let json = serde_json::to_value(request).unwrap();
        self.asked.lock().unwrap().push(json);
        let reply = self.replies.lock().unwrap().pop_front();
        reply.ok_or(ChannelError::TimedOut)
    }
}
