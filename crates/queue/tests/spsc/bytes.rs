//! The ring of bytes as a `Write` and a `Read`.

use std::io::{ErrorKind, Read, Write};
use std::thread::{self, yield_now};

use cas_queue::spsc::ring;
use cas_testkit::in_time;

#[test]
fn full_and_empty_would_block() {
    let ((mut producer, mut consumer), mut buffer) = (ring(2), [0; 3]);
    assert_eq!(
        consumer.read(&mut buffer).unwrap_err().kind(),
        ErrorKind::WouldBlock
    );
    assert_eq!(consumer.read(&mut []).unwrap(), 0);
    assert_eq!(producer.write(b"abc").unwrap(), 2);
    assert_eq!(
        producer.write(b"c").unwrap_err().kind(),
        ErrorKind::WouldBlock
    );
    assert_eq!(producer.write(b"").unwrap(), 0);
    producer.flush().unwrap();
    assert_eq!((consumer.read(&mut buffer).unwrap(), &buffer), (2, b"ab\0"));
}

#[test]
fn with_no_consumer_the_pipe_is_broken_even_if_it_is_full() {
    for held in 0..=1 {
        let (mut producer, consumer) = ring(1);
        producer.write_all(&b"a"[..held]).unwrap();
        drop(consumer);
        assert_eq!(
            producer.write(b"b").unwrap_err().kind(),
            ErrorKind::BrokenPipe
        );
    }
}

/// Short copies are made of two moves that overlap.
#[test]
fn a_copy_of_any_length_touches_only_its_own_bytes() {
    let (mut producer, mut consumer) = ring(100);
    for len in (1..=70).cycle().take(700) {
        let (bytes, mut buffer) = (Vec::from_iter((1..=len).map(|it| it ^ len | 128)), [0; 80]);
        producer.write_all(&bytes).unwrap();
        assert_eq!(consumer.read(&mut buffer[1..]).unwrap(), bytes.len());
        let (copy, rest) = buffer[1..].split_at(bytes.len());
        assert!(copy == bytes && buffer[0] == 0 && rest.iter().all(|&it| it == 0));
    }
}

#[test]
fn the_end_of_the_stream_comes_after_its_last_byte() {
    in_time(|| {
        for len in (0..200).chain([100_000]) {
            let bytes = Vec::from_iter((0..len).map(|index| (index % 251) as u8));
            let ((mut producer, mut consumer), mut left) = (ring(61), bytes.as_slice());
            let mut received = Vec::new();
            thread::scope(|scope| {
                scope.spawn(move || {
                    while !left.is_empty() {
                        match producer.write(left) {
                            Ok(count) => left = &left[count..],
                            Err(_) => yield_now(),
                        }
                    }
                });
                while let Err(error) = consumer.read_to_end(&mut received) {
                    assert_eq!(error.kind(), ErrorKind::WouldBlock);
                    yield_now();
                }
            });
            assert_eq!(received, bytes);
        }
    });
}
