//! The file: a preamble, the description, a table of parts, and the parts. One checksum or another
//! covers every byte.

use std::{
    fs::{File, OpenOptions},
    io::{self, Read, Seek, SeekFrom, Write},
    path::Path,
};

use meshloom_core::{Result, ensure, error};
use meshloom_parallel::{Network, Placement};

use super::blocks::{self, Range};
use crate::disk::{Draft, close, refused};

/// The line ends and the high bit show a transfer that treated the file as text.
const MAGIC: [u8; 8] = *b"\x89LOOM\r\n\n";
/// The version that is written. Every earlier one is read too.
pub(super) const VERSION: u64 = 2;
/// The magic, the version, the file's length, the part count, the description's length and its
/// checksum, and a checksum of those.
const PREAMBLE: u64 = 7 * 8;
/// A part's offset, length and checksum.
const ENTRY: u64 = 3 * 8;

fn words(values: &[u64]) -> Vec<u8> {
    values.iter().flat_map(|value| value.to_le_bytes()).collect()
}

fn words_in<const N: usize>(bytes: &[u8]) -> [u64; N] {
    std::array::from_fn(|i| u64::from_le_bytes(bytes.as_chunks().0[i]))
}

fn checksum(values: &[u64], bytes: &[u8]) -> u64 {
    let mut hasher = crc32fast::Hasher::new();
    hasher.update(&words(values));
    hasher.update(bytes);
    hasher.finalize().into()
}

/// Writes a draft from all ranks, and renames it once it is on disk and reads back. Collective.
pub(super) fn write(
    net: Network,
    path: &Path,
    description: Result<Vec<u8>>,
    parts: Vec<Result<Vec<u8>>>,
) -> Result<()> {
    let encoded = description
        .and_then(|description| Ok((description, parts.into_iter().collect::<Result<Vec<_>>>()?)));
    let (description, parts) = net.agree(encoded.map_err(|error| error.at(path.display())))?;
    let (offsets, total) =
        net.offsets(&parts.iter().map(|part| part.len() as u64).collect::<Vec<_>>())?;
    let (part_count, table) =
        (net.placement().part_count() as u64, PREAMBLE + description.len() as u64);
    let first = table + part_count * ENTRY;
    let sizes = [first + total, part_count, description.len() as u64, checksum(&[], &description)];
    let head = [&[u64::from_le_bytes(MAGIC), VERSION][..], &sizes].concat();
    let head = [words(&head), words(&[checksum(&head, &[])]), description].concat();

    let (mut held, mut entries) = (Vec::new(), Vec::new());
    for ((part, bytes), offset) in net.local_parts().into_iter().zip(&parts).zip(offsets) {
        let (part, offset, length) = (part as u64, first + offset, bytes.len() as u64);
        let entry = words(&[offset, length, checksum(&[part, offset, length], bytes)]);
        entries.push((table + part * ENTRY, entry));
        held.push((offset, &bytes[..]));
    }
    held.extend(entries.iter().map(|(offset, entry)| (*offset, &entry[..])));
    held.extend((net.rank() == 0).then_some((0, &head[..])));
    let ranges = blocks::align(net, held)?;

    let draft = net.agree((net.rank() == 0).then(|| Draft::create(path)).transpose())?;
    let draft = draft.map(|(draft, _)| draft);
    let name = draft.as_ref().map(|draft| draft.path().file_name().unwrap_or_default());
    let name: String = net.broadcast(name.map(|name| name.to_string_lossy().into()))?;
    let shared = Draft::resolve(path).with_file_name(name);
    net.agree(put(&shared, &ranges).map_err(|cause| refused("write", path, cause)))?;
    drop(ranges);
    drop(parts);
    net.agree(verify(net, &shared, path))?;
    net.agree(draft.map_or(Ok(()), Draft::publish))
}

fn put(draft: &Path, ranges: &[Range]) -> io::Result<()> {
    let mut file = OpenOptions::new().write(true).open(draft)?;
    for (offset, bytes) in ranges {
        file.seek(SeekFrom::Start(*offset))?;
        file.write_all(bytes)?;
    }
    close(file)
}

/// Each rank reads the share of one far from it, so that the bytes come from the file system and
/// not from its own cache.
fn verify(net: Network, draft: &Path, target: &Path) -> Result<()> {
    let ranks = net.communicator().size();
    Container::open(draft, (net.rank() + ranks / 2) % ranks, ranks).map(drop).map_err(|cause| {
        error!(
            Io,
            "{}: cannot write: the file system did not keep the bytes: {cause}",
            target.display()
        )
    })
}

/// What one rank reads.
pub(super) struct Container {
    pub description: Vec<u8>,
    pub part_count: usize,
    /// Those that even blocks give this rank.
    pub parts: Vec<Vec<u8>>,
    pub version: u64,
    /// A checksum of all checksums, which tells checkpoints apart.
    pub identity: u64,
}

pub(super) trait Source: Read + Seek {}
impl<S: Read + Seek> Source for S {}

/// A file of known length.
struct Bounded<'a> {
    source: &'a mut dyn Source,
    length: u64,
}

fn unreadable(cause: io::Error) -> meshloom_core::Error {
    error!(Io, "cannot read: {cause}")
}

impl Bounded<'_> {
    fn get(&mut self, offset: u64, length: u64) -> Result<Vec<u8>> {
        let inside = offset.checked_add(length).is_some_and(|end| end <= self.length);
        ensure!(
            inside,
            Format,
            "the checkpoint is damaged or cut short: it has no {length} bytes at byte {offset}"
        );
        let size = length
            .try_into()
            .map_err(|_| error!(Overflow, "{length} bytes are too many for this machine"))?;
        let mut bytes = vec![0; size];
        self.source
            .seek(SeekFrom::Start(offset))
            .and_then(|_| self.source.read_exact(&mut bytes))
            .map_err(unreadable)?;
        Ok(bytes)
    }
}

impl Container {
    pub fn open(path: &Path, rank: usize, ranks: usize) -> Result<Self> {
        Self::read(&mut File::open(path).map_err(unreadable)?, rank, ranks, true)
    }

    pub fn read(source: &mut dyn Source, rank: usize, ranks: usize, verify: bool) -> Result<Self> {
        let check = |stated: u64, found: u64, what: &dyn std::fmt::Display, offset: u64| {
            ensure!(
                stated == found || !verify,
                Format,
                "byte {offset}: {what} is damaged: its checksum is wrong"
            );
            Ok(())
        };
        let length = source.seek(SeekFrom::End(0)).map_err(unreadable)?;
        let mut file = Bounded { source, length };
        ensure!(
            length >= 8 && file.get(0, 8)? == MAGIC,
            Format,
            "this is not a meshloom checkpoint, or it is damaged"
        );
        let head @ [_, version, stated_length, part_count, size, sum, identity] =
            words_in(&file.get(0, PREAMBLE)?);
        check(identity, checksum(&head[..6], &[]), &"the preamble", 0)?;
        ensure!(
            (1..=VERSION).contains(&version),
            Unsupported,
            "it is a checkpoint of version {version}; this release reads versions up to {VERSION}"
        );
        ensure!(
            stated_length == length || !verify,
            Format,
            "the checkpoint is cut short or damaged: it has {length} bytes, not {stated_length}"
        );
        let description = file.get(PREAMBLE, size)?;
        check(sum, checksum(&[], &description), &"the description", PREAMBLE)?;
        ensure!(
            (1..=length / ENTRY).contains(&part_count),
            Format,
            "it cannot have {part_count} parts"
        );

        let table = file.get(PREAMBLE + size, part_count * ENTRY)?;
        let (mut parts, mut end) = (Vec::new(), PREAMBLE + size + part_count * ENTRY);
        for part in Placement::blocks(part_count as usize, ranks).parts_on(rank) {
            let [offset, length, sum] = words_in(&table[part * ENTRY as usize..]);
            ensure!(
                offset >= end,
                Format,
                "the entry of part {part} is damaged: it overlaps what comes before"
            );
            let bytes = file.get(offset, length)?;
            check(
                sum,
                checksum(&[part as u64, offset, length], &bytes),
                &format_args!("part {part}"),
                offset,
            )?;
            parts.push(bytes);
            end = offset + length;
        }
        let identity = checksum(&[identity], &table);
        Ok(Self { description, part_count: part_count as usize, parts, version, identity })
    }
}

#[cfg(test)]
mod tests {
    use std::fs;

    use meshloom_parallel::{Communicator, Mock};

    use super::*;
    use crate::disk::faults::inject;

    /// Zeroes some bytes of the draft, as a write from another node could.
    fn damage(folder: &Path) -> io::Result<()> {
        let mut paths = fs::read_dir(folder)?.filter_map(|entry| Some(entry.ok()?.path()));
        let draft = paths.find(|path| path.extension().is_some_and(|ending| ending == "tmp"));
        let mut file =
            OpenOptions::new().write(true).open(draft.ok_or(io::ErrorKind::NotFound)?)?;
        file.seek(SeekFrom::Start(300)).and_then(|_| file.write_all(&[0; 9]))
    }

    #[test]
    fn a_draft_that_fails_to_close_or_loses_bytes_never_replaces_the_checkpoint() {
        let folder = std::env::temp_dir().join(format!("meshloom-drafts-{}", std::process::id()));
        let path = folder.join("a.loom");
        let save = |value: u8, faulty: &'static str| {
            let outcomes = Mock::new(3).run(|comm| {
                let (placement, rank, folder) =
                    (Placement::blocks(3, 3), comm.rank(), folder.clone());
                let hook = move |call: &str, _: Option<&Path>| match (rank, call) {
                    (0, "close") if faulty == "lose" => damage(&folder),
                    (2, _) if call == faulty => Err(io::Error::other("over quota")),
                    _ => Ok(()),
                };
                let (net, part) = (Network::new(&comm, &placement), vec![Ok(vec![value; 100])]);
                Ok(inject(hook, || write(net, &path, Ok(Vec::new()), part)))
            });
            outcomes.unwrap()
        };
        assert_eq!(save(1, "nothing"), vec![Ok(()); 3]);
        for (faulty, cause) in
            [("flush", "over quota"), ("close", "over quota"), ("lose", "did not keep")]
        {
            let told =
                |outcome: Result<()>| outcome.is_err_and(|error| error.to_string().contains(cause));
            assert!(save(2, faulty).into_iter().all(told), "{faulty}");
            assert_eq!(Container::open(&path, 0, 1).unwrap().parts, [[1; 100]; 3]);
            assert_eq!(fs::read_dir(&folder).unwrap().count(), 1);
        }
        fs::remove_dir_all(folder).unwrap();
    }
}
