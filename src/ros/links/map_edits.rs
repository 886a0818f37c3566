//! Carries the map from the SLAM node to the others, as its edits.
//!
//! A node that starts late or misses a message asks for the whole map, and goes on from there.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use anyhow::Result;
use r2r::QosProfile;
use r2r::siren_slam::msg::MapEdits;
use r2r::std_msgs::msg::{Empty, Header};

use super::foreign_graph::ForeignGraph;
use crate::geometry::{Location, SAME_TIME};
use crate::map::{Anchor, Edit, Editor, Map, Placement};
use crate::ros::convert::{Batch, time_in};
use crate::ros::runtime::{Inbox, Log, Node, Outbox, RELIABLE};

const TOPIC: &str = "explore/map_edits";
const REQUEST_TOPIC: &str = "explore/map_edits/request";
/// It holds the messages of a node that stalls for a minute or more.
const QOS: QosProfile = RELIABLE.keep_last(1000);
/// The whole map is asked for, and sent, at most once in this time.
const REQUEST_PERIOD: Duration = Duration::from_secs(1);
/// The most anchors that are kept.
const KEPT_ANCHORS: usize = 2000;

/// The publishing end.
pub struct EditSender {
    outbox: Outbox<MapEdits>,
    requests: Inbox<Empty>,
    /// Of the last message, unless none has been sent of this map.
    last: Option<MapEdits>,
    is_requested: bool,
    whole_sent: Option<Instant>,
}

impl EditSender {
    /// Advertises the topic.
    pub fn new(node: &mut Node) -> Result<Self> {
        let (outbox, requests) = (node.publish(TOPIC, QOS)?, node.listen(REQUEST_TOPIC, RELIABLE)?);
        Ok(Self { outbox, requests, last: None, is_requested: false, whole_sent: None })
    }

    /// From now on it is given another map, which is published whole.
    pub fn begin(&mut self, map: &mut Editor, header: Header, life: u64) -> Result<()> {
        map.take_edits();
        self.last = Some(MapEdits { header, life, ..MapEdits::default() });
        self.send_whole(map)
    }

    /// Publishes the edits that have been made. With a header and a placement, they are those of a new scan.
    pub fn send(&mut self, map: &mut Editor, scan: Option<(Header, Placement)>) -> Result<()> {
        let Some(last) = &mut self.last else { return Ok(()) };
        let (header, placement) = scan.unzip();
        let batch = Batch { edits: map.take_edits(), placement };
        if let Some(header) = header {
            last.header = header;
        } else if batch.edits.is_empty() {
            return Ok(());
        }
        last.sequence += 1;
        self.outbox.send(&MapEdits { data: batch.pack()?, ..last.clone() });
        Ok(())
    }

    /// Publishes the whole map if someone has asked for it. All its edits must have been sent.
    pub fn answer_requests(&mut self, map: Option<&Map>) -> Result<()> {
        while self.requests.take().is_some() {
            self.is_requested = true;
        }
        let is_due = self.is_requested && self.whole_sent.is_none_or(|sent| sent.elapsed() >= REQUEST_PERIOD);
        if let Some(map) = map.filter(|_| is_due) {
            self.send_whole(map)?;
            self.whole_sent = Some(Instant::now());
        }
        Ok(())
    }

    fn send_whole(&mut self, map: &Map) -> Result<()> {
        let Some(last) = &self.last else { return Ok(()) };
        let data = Batch { edits: map.edits_since(&Map::default()), placement: None }.pack()?;
        self.outbox.send(&MapEdits { is_whole: true, data, ..last.clone() });
        self.is_requested = false;
        Ok(())
    }
}

/// What one message has brought.
pub enum MapNews {
    /// The map has been replaced. It is another one if SLAM has begun again, and else the same with what was missed.
    Whole {
        /// Whether it is another one.
        is_another: bool,
    },
    /// The map has been edited. If that was for a new scan, this is the scan's time.
    Edited(Option<f64>),
}

/// A copy of SLAM's map, and the anchors of recent poses.
pub struct MapMirror {
    /// The copy, with the edits that have yet to be taken.
    pub map: Editor,
    inbox: Inbox<MapEdits>,
    requests: Outbox<Empty>,
    requested: Option<Instant>,
    /// The life of the map, and the sequence number up to which the copy is right, if it is.
    life: Option<u64>,
    sequence: Option<u64>,
    /// For a SLAM that publishes no edits. It is not read once one has been heard that does.
    foreign: ForeignGraph,
    has_heard_edits: bool,
    /// In the order of their times.
    anchors: VecDeque<(f64, Anchor)>,
    map_frame: String,
    log: Log,
}

impl MapMirror {
    /// Subscribes.
    pub fn new(node: &mut Node) -> Result<Self> {
        Ok(Self {
            map: Editor::default(),
            inbox: node.listen(TOPIC, QOS)?,
            requests: node.publish(REQUEST_TOPIC, RELIABLE)?,
            requested: None,
            life: None,
            sequence: None,
            foreign: ForeignGraph::new(node)?,
            has_heard_edits: false,
            anchors: VecDeque::new(),
            map_frame: node.params.map_frame.clone(),
            log: node.log.clone(),
        })
    }

    /// Whether the keyframes come from SLAM. If not, it is someone else's and publishes only poses.
    pub fn has_heard_edits(&self) -> bool {
        self.has_heard_edits
    }

    /// Applies the next message that has arrived. A node calls it until there is none.
    pub fn receive(&mut self) -> Option<MapNews> {
        while let Some(message) = self.inbox.take() {
            self.has_heard_edits = true;
            match self.apply(&message) {
                Ok(Some(news)) => return Some(news),
                Ok(None) => {}
                Err(error) => {
                    self.sequence = None;
                    self.log.problem(TOPIC, format_args!("dropped a message on `{TOPIC}`: {error:#}"));
                }
            }
            if self.sequence.is_none() && self.requested.is_none_or(|at| at.elapsed() >= REQUEST_PERIOD / 4) {
                self.requests.send(&Empty::default());
                self.requested = Some(Instant::now());
            }
        }
        for (time, anchor) in self.foreign.receive((!self.has_heard_edits).then_some(&mut self.map)) {
            self.note_anchor(time, anchor);
        }
        None
    }

    fn apply(&mut self, message: &MapEdits) -> Result<Option<MapNews>> {
        let time = time_in(&message.header, &self.map_frame)?;
        let sequence = self.sequence.filter(|_| self.life == Some(message.life));
        if message.is_whole {
            if sequence == Some(message.sequence) {
                return Ok(None);
            }
            let mut map = Map::default();
            Batch::unpack(&message.data)?.edits.iter().try_for_each(|edit| map.apply(edit))?;
            let is_another = self.life.is_some_and(|life| life != message.life);
            (self.map, self.life, self.sequence) =
                (Editor::new(map), Some(message.life), Some(message.sequence));
            return Ok(Some(MapNews::Whole { is_another }));
        }
        self.sequence =
            sequence.and_then(|last| last.checked_add(1)).filter(|&next| next == message.sequence);
        if self.sequence.is_none() {
            return Ok(None);
        }
        let Batch { edits, placement } = Batch::unpack(&message.data)?;
        edits.into_iter().try_for_each(|edit: Edit| self.map.apply(edit))?;
        if let Some(anchor) = placement.and_then(|placement| placement.anchor) {
            self.note_anchor(time, anchor);
        }
        Ok(Some(MapNews::Edited(placement.map(|_| time))))
    }

    fn note_anchor(&mut self, time: f64, anchor: Anchor) {
        if self.anchors.back().is_some_and(|(last, _)| time < *last) {
            self.anchors.clear();
        }
        if self.anchors.len() == KEPT_ANCHORS {
            self.anchors.pop_front();
        }
        self.anchors.push_back((time, anchor));
    }

    /// Whether someone else's anchor of a pose at this time is still on its way.
    pub fn awaits(&self, time: f64) -> bool {
        self.anchors.back().is_some_and(|(last, _)| self.foreign.may_send(*last, time))
    }

    /// A location with the anchor of its time, if that has arrived.
    pub fn place(&self, time: f64, location: Location) -> Placement {
        let next = self.anchors.get(self.anchors.partition_point(|(at, _)| *at < time - SAME_TIME));
        let anchor = next.filter(|(at, _)| *at <= time + SAME_TIME).map(|(_, anchor)| *anchor);
        Placement { location, anchor }
    }

    /// Forgets someone else's graph, since their SLAM has begun again.
    pub fn forget_foreign(&mut self) {
        if !self.has_heard_edits {
            self.map = Editor::default();
        }
    }
}
