//! The ring of bytes as a pipe that never waits.

use std::io::{self, ErrorKind, Read, Write};

use super::consumer::Consumer;
use super::producer::Producer;

/// `write` pushes as many bytes as there is room for. It fails with [`ErrorKind::BrokenPipe`] once
/// the consumer is gone, and else with [`ErrorKind::WouldBlock`] if there are bytes and none fits.
/// There is nothing to flush.
///
/// As on a socket that does not block, `write_all` and `write!` may fail after some of the bytes.
/// To write all or none, use [`write_chunk`](Producer::write_chunk).
impl Write for Producer<u8> {
    #[inline]
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match self.push_slice(bytes) {
            0 if self.is_closed() => Err(ErrorKind::BrokenPipe.into()),
            0 if !bytes.is_empty() => Err(ErrorKind::WouldBlock.into()),
            count => Ok(count),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// `read` pops as many bytes as there are, or as fit. On an empty ring it fails with
/// [`ErrorKind::WouldBlock`], until the producer is gone: then it gives `Ok(0)`. So does an empty
/// buffer.
///
/// As on a socket that does not block, `read_exact` and `read_to_string` may lose the bytes that they
/// read before a `WouldBlock`; `read_to_end` keeps them. To read all or none, use
/// [`read_chunk`](Consumer::read_chunk).
impl Read for Consumer<u8> {
    #[inline]
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        // Asked first, so that the pop sees all that the producer wrote before it went.
        let is_closed = self.is_closed();
        match self.pop_slice(buffer) {
            0 if !is_closed && !buffer.is_empty() => Err(ErrorKind::WouldBlock.into()),
            count => Ok(count),
        }
    }
}
