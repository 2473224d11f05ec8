//! The behaviour that all stacks and queues share.
#![cfg(not(loom))]

mod common;

use cas_queue::{LockedQueue, MsQueue, Queue};
use common::{OpenTwoLock, RoomyArray, RoomyBounded, SharedRing};

cas_testkit::bag_tests!(queue, Queue, Fifo);
cas_testkit::bag_tests!(array_queue, RoomyArray, Fifo);
cas_testkit::bag_tests!(ms_queue, MsQueue, Fifo);
cas_testkit::bag_tests!(locked_queue, LockedQueue, Fifo);
cas_testkit::bag_tests!(two_lock_queue, OpenTwoLock, Fifo);
cas_testkit::bag_tests!(bounded_queue, RoomyBounded, Fifo);
cas_testkit::bag_tests!(spsc, SharedRing, Fifo);
