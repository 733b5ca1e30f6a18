//! A job as any rank but 0 sees it.

use std::time::Duration;

use lowvar_core::Result;

use super::crew::{Crew, News};
use super::message::{Identity, Message, Report};
use crate::job::Value;

pub(super) fn run(crew: &mut Crew<'_>, identity: Identity) -> Result<Value> {
    crew.ranks.check_present()?;
    crew.ranks.send(0, &Message::Join(identity, crew.settings.threads()));
    let mut has_asked_to_halt = false;
    loop {
        if !has_asked_to_halt && crew.settings.is_cancelled_by_user() {
            crew.ranks.send(0, &Message::Halt);
            has_asked_to_halt = true;
        }
        match crew.next(Duration::MAX) {
            Some(News::Done(report, subtrees)) => {
                let message = match crew
                    .work
                    .encode_all(&mut subtrees.iter().map(|(node, value)| (*node, value)))
                {
                    Ok(encoded) => Message::Done(report, encoded),
                    Err(error) => {
                        let finished = report.finished.start..report.finished.start;
                        Message::Done(
                            Report { finished, failure: Some(error), ..report },
                            Vec::new(),
                        )
                    }
                };
                crew.ranks.post(message);
            }
            Some(News::Paused(state)) => crew.ranks.post(Message::Paused(state)),
            Some(News::From(_, Message::Task(task))) => crew.start(task),
            Some(News::From(_, Message::Poll)) => crew.poll(),
            Some(News::From(_, Message::Halt)) => crew.halt(),
            Some(News::From(_, Message::End(length))) => {
                let mut bytes = vec![0; length?];
                crew.ranks.broadcast(&mut bytes);
                return crew.work.decode(&bytes);
            }
            _ => crew.ranks.check_present()?,
        }
    }
}
