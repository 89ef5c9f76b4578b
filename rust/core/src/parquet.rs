//! Decodes the Parquet columns that samples come in: flat, of 64-bit numbers, in ordinary pages.
//!
//! A general reader takes longer over these than the statistics do, because it passes every value
//! through levels and builders. This one declines whatever else it meets, damage included, and
//! the caller then turns to a general reader.

use std::fs::File;
use std::io::{BufReader, Read, Seek, SeekFrom, Take};
use std::path::Path;

/// No usual writer's page comes near these bytes, or these values.
const LARGEST_PAGE: usize = 1 << 26;
const MOST_VALUES: usize = 1 << 23;
/// The numbers that the format gives its kinds of page, and its encodings.
const DATA_PAGE: usize = 0;
const DICTIONARY_PAGE: usize = 2;
const DATA_PAGE_V2: usize = 3;
const PLAIN: usize = 0;
const PLAIN_DICTIONARY: usize = 2;
const RLE: usize = 3;
const RLE_DICTIONARY: usize = 8;

/// How a column's pages are compressed.
#[derive(Debug, Clone, Copy)]
#[allow(missing_docs)]
pub enum Codec {
    None,
    Snappy,
    Zstd,
}

/// One column of one row group, as the file's footer describes it.
#[derive(Debug, Clone, Copy)]
pub struct ColumnChunk {
    /// Where its first page begins in the file.
    pub offset: u64,
    /// The bytes of all its pages.
    pub length: u64,
    /// How they are compressed.
    pub codec: Codec,
    /// The bits that stand for a null, if the column may have any.
    pub null: Option<u64>,
}

fn varint(source: &mut impl Read) -> Option<usize> {
    let mut number = 0;
    for shift in (0..usize::BITS).step_by(7) {
        let mut byte = [0];
        source.read_exact(&mut byte).ok()?;
        number |= usize::from(byte[0] & 0x7f) << shift;
        if byte[0] < 0x80 {
            return Some(number);
        }
    }
    None
}

/// The counts and truths in a page's header by their fields' numbers: its own, and those of its kind of page.
type Header = [[Option<usize>; 8]; 2];

/// Reads a structure in Thrift's compact protocol, as far as a page's header uses it.
fn read_fields(source: &mut impl Read, depth: usize, header: &mut Header) -> Option<()> {
    let mut field = 0;
    loop {
        let mut byte = [0];
        source.read_exact(&mut byte).ok()?;
        field += usize::from(byte[0] >> 4);
        match (byte[0] >> 4, byte[0] & 0xf) {
            (0, 0) => return Some(()),
            (1.., kind @ (1 | 2 | 4..=6)) => {
                // The sign is in the lowest bit, and makes a count too large for any use.
                let number =
                    if kind > 2 { varint(source)?.rotate_right(1) } else { usize::from(kind == 1) };
                if let Some(slot) = header.get_mut(depth).and_then(|own| own.get_mut(field)) {
                    *slot = Some(number);
                }
            }
            (1.., 8) => {
                let length = varint(source)? as u64;
                std::io::copy(&mut source.by_ref().take(length), &mut std::io::sink()).ok()?;
            }
            (1.., 12) if depth < 2 => read_fields(source, depth + 1, header)?,
            _ => return None,
        }
    }
}

/// A run in the format's mixture of repeated and bit-packed numbers.
enum Run<'a> {
    Repeated(usize),
    /// With all the bytes that follow.
    Packed(&'a [u8]),
}

/// Gives each run of `count` numbers of `width` bits, after its length.
fn runs(
    mut bytes: &[u8],
    width: usize,
    mut count: usize,
    mut visit: impl FnMut(usize, Run) -> Option<()>,
) -> Option<()> {
    while count > 0 {
        let head = varint(&mut bytes)?;
        let (length, size) = match head & 1 {
            0 => (count.min(head / 2), width.div_ceil(8)),
            _ => (count.min((head / 2).checked_mul(8)?), (head / 2).checked_mul(width)?),
        };
        (length > 0).then_some(())?;
        if head & 1 == 0 {
            let number =
                bytes.get(..size)?.iter().rfold(0, |all, &byte| all << 8 | usize::from(byte));
            visit(length, Run::Repeated(number))?;
        } else {
            (bytes.len() >= (length * width).div_ceil(8)).then_some(())?;
            visit(length, Run::Packed(bytes))?;
        }
        (bytes, count) = (bytes.get(size..).unwrap_or_default(), count - length);
    }
    Some(())
}

/// Fills `values` from the dictionary, at the places that `packed` has in `WIDTH` bits each.
fn look_up<const WIDTH: usize>(
    packed: &[u8],
    dictionary: &[u64],
    values: &mut [u64],
) -> Option<()> {
    let eight = |bytes: &[u8; 32], values: &mut [u64; 8]| {
        for (place, value) in values.iter_mut().enumerate() {
            let word = u32::from_le_bytes(*bytes[place * WIDTH / 8..].first_chunk()?);
            *value =
                *dictionary.get((word >> (place * WIDTH % 8)) as usize & ((1 << WIDTH) - 1))?;
        }
        Some(())
    };
    let padded = |bytes: &[u8], bits: usize| {
        let mut copy = [0; 32];
        copy[..bits.div_ceil(8)].copy_from_slice(&bytes[..bits.div_ceil(8)]);
        copy[bits / 8] &= (1 << (bits % 8)) - 1;
        copy
    };
    let (groups, rest) = values.as_chunks_mut::<8>();
    for (number, group) in groups.iter_mut().enumerate() {
        let bytes = &packed[number * WIDTH..];
        match bytes.first_chunk() {
            Some(whole) => eight(whole, group)?,
            None => eight(&padded(bytes, 8 * WIDTH), group)?,
        }
    }
    if !rest.is_empty() {
        let mut last = [0; 8];
        eight(&padded(&packed[groups.len() * WIDTH..], rest.len() * WIDTH), &mut last)?;
        rest.copy_from_slice(&last[..rest.len()]);
    }
    Some(())
}

fn append_coded(
    bytes: &[u8],
    count: usize,
    dictionary: &[u64],
    values: &mut Vec<u64>,
) -> Option<()> {
    let (&width, bytes) = bytes.split_first()?;
    macro_rules! by_width {
        ($($bits:literal)+) => {
            match width {
                $($bits => look_up::<$bits>,)+
                _ => return None,
            }
        };
    }
    let look_up = by_width!(0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17 18 19 20 21 22 23 24);
    runs(bytes, width.into(), count, |length, run| {
        let start = values.len();
        match run {
            Run::Repeated(place) => values.resize(start + length, *dictionary.get(place)?),
            Run::Packed(packed) => {
                values.resize(start + length, 0);
                look_up(packed, dictionary, &mut values[start..])?;
            }
        }
        Some(())
    })
}

fn append_plain(bytes: &[u8], count: usize, values: &mut Vec<u64>) -> Option<()> {
    values.extend(bytes.as_chunks().0.get(..count)?.iter().copied().map(u64::from_le_bytes));
    Some(())
}

/// The rows among `count` whose level of definition says that they are null.
fn nulls_in(levels: &[u8], count: usize) -> Option<Vec<usize>> {
    let (mut nulls, mut row) = (Vec::new(), 0);
    runs(levels, 1, count, |length, run| {
        match run {
            Run::Repeated(0) => nulls.extend(row..row + length),
            Run::Repeated(1) => {}
            Run::Repeated(_) => return None,
            Run::Packed(bits) => {
                for (at, &byte) in
                    bits[..length.div_ceil(8)].iter().enumerate().filter(|(_, byte)| **byte != 0xff)
                {
                    let unset = (0..8.min(length - 8 * at)).filter(|bit| byte >> bit & 1 == 0);
                    nulls.extend(unset.map(|bit| row + 8 * at + bit));
                }
            }
        }
        row += length;
        Some(())
    })?;
    Some(nulls)
}

/// Reads the values of a [`ColumnChunk`] in order, a page at a time.
pub struct ColumnReader {
    chunk: ColumnChunk,
    file: BufReader<Take<File>>,
    dictionary: Vec<u64>,
    /// The values of the last page that were not asked for yet.
    left: Vec<u64>,
}

/// Working space for pages, which all columns share so that it stays in the cache.
#[derive(Default)]
pub struct Pages {
    stored: Vec<u8>,
    unpacked: Vec<u8>,
    zstd: zstd::bulk::Decompressor<'static>,
}

impl Pages {
    fn read(
        &mut self,
        file: &mut impl Read,
        codec: Codec,
        [size, stored]: [usize; 2],
    ) -> Option<&[u8]> {
        (size.max(stored) <= LARGEST_PAGE).then_some(())?;
        self.stored.resize(self.stored.len().max(stored), 0);
        self.unpacked.resize(self.unpacked.len().max(size), 0);
        let (stored, unpacked) = (&mut self.stored[..stored], &mut self.unpacked[..size]);
        file.read_exact(stored).ok()?;
        let found = match codec {
            Codec::None => return (stored.len() == size).then_some(stored),
            Codec::Snappy => snap::raw::Decoder::new().decompress(stored, unpacked).ok()?,
            Codec::Zstd => self.zstd.decompress_to_buffer(stored, unpacked).ok()?,
        };
        (found == size).then_some(unpacked)
    }
}

impl ColumnReader {
    /// `None` if the file cannot be opened.
    pub fn open(path: &Path, chunk: ColumnChunk) -> Option<Self> {
        let mut file = File::open(path).ok()?;
        file.seek(SeekFrom::Start(chunk.offset)).ok()?;
        let file = BufReader::with_capacity(512, file.take(chunk.length));
        Some(Self { chunk, file, dictionary: Vec::new(), left: Vec::new() })
    }

    /// The bits of the next `rows` values. After `None`, it is of no further use.
    pub fn next(&mut self, rows: usize, pages: &mut Pages) -> Option<Vec<u64>> {
        let mut values = Vec::with_capacity(rows + (1 << 15));
        values.extend(self.left.drain(..rows.min(self.left.len())));
        while values.len() < rows {
            self.append_page(&mut values, pages)?;
        }
        self.left.extend(values.drain(rows..));
        Some(values)
    }

    fn append_page(&mut self, values: &mut Vec<u64>, pages: &mut Pages) -> Option<()> {
        let (mut header, ColumnChunk { codec, null, .. }) = (Header::default(), self.chunk);
        read_fields(&mut self.file, 0, &mut header)?;
        let [[_, kind, size, stored, checksum, ..], [_, count, own @ ..]] = header;
        let count = count.filter(|&count| count <= MOST_VALUES && checksum.is_none())?;
        let (sizes, file) = ([size?, stored?], &mut self.file);
        let (encoding, nulls, bytes) = match (kind?, own) {
            (DICTIONARY_PAGE, [Some(PLAIN | PLAIN_DICTIONARY), ..])
                if self.dictionary.is_empty() =>
            {
                return append_plain(pages.read(file, codec, sizes)?, count, &mut self.dictionary);
            }
            (DATA_PAGE, [encoding, ..]) if null.is_none() => {
                (encoding?, Vec::new(), pages.read(file, codec, sizes)?)
            }
            (DATA_PAGE, [encoding, Some(RLE), ..]) => {
                let mut bytes = pages.read(file, codec, sizes)?;
                let length = u32::from_le_bytes(bytes.split_off(..4)?.try_into().ok()?);
                (encoding?, nulls_in(bytes.split_off(..length as usize)?, count)?, bytes)
            }
            // Here the levels stand before what is compressed.
            (DATA_PAGE_V2, [stated, _, encoding, Some(length), Some(0), is_compressed]) => {
                let levels = pages.read(file, Codec::None, [length; 2])?;
                let nulls = if null.is_some() { nulls_in(levels, count)? } else { Vec::new() };
                let rest = [sizes[0].checked_sub(length)?, sizes[1].checked_sub(length)?];
                let codec =
                    if is_compressed == Some(0) || rest == [0; 2] { Codec::None } else { codec };
                (stated? == nulls.len()).then_some(())?;
                (encoding?, nulls, pages.read(file, codec, rest)?)
            }
            _ => return None,
        };
        let (start, known) = (values.len(), count - nulls.len());
        match encoding {
            _ if known == 0 => {}
            PLAIN => append_plain(bytes, known, values)?,
            PLAIN_DICTIONARY | RLE_DICTIONARY => {
                append_coded(bytes, known, &self.dictionary, values)?
            }
            _ => return None,
        }
        // From the end, each run of values moves up by the nulls before it.
        values.resize(start + count, 0);
        let (page, mut end) = (&mut values[start..], known);
        for (earlier, &row) in nulls.iter().enumerate().rev() {
            page.copy_within(row - earlier..end, row + 1);
            (page[row], end) = (null?, row - earlier);
        }
        Some(())
    }
}
