//! Files of gzip and zstd: whole, cut, damaged, and followed by other bytes.

use std::io::Write;

use flate2::Compression;
use flate2::write::GzEncoder;
use histcheck::format::Reader;

use super::{fixture, meaning};

const SKIPPABLE: &[u8] = b"\x5e\x2a\x4d\x18\x03\0\0\0abc";

fn gzip(text: &str, level: Compression) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), level);
    encoder.write_all(text.as_bytes()).unwrap();
    encoder.finish().unwrap()
}

/// A frame that stores `text` as it is, in blocks of 50 bytes.
fn zstd(text: &str, window_log: u8) -> Vec<u8> {
    let mut frame = vec![0x28, 0xb5, 0x2f, 0xfd, 0, (window_log - 10) << 3];
    for block in text.as_bytes().chunks(50) {
        frame.extend(&(block.len() << 3).to_le_bytes()[..3]);
        frame.extend(block);
    }
    frame.extend([1, 0, 0]);
    frame
}

#[test]
fn members_may_be_many_empty_or_skipped() {
    let text = fixture("stack.jsonl");
    let (start, end) = text.split_at(100);
    let gz = |text| gzip(text, Compression::best());
    let files = [
        [gz(""), gz(start), gz(end), gz("")],
        [SKIPPABLE.into(), zstd(start, 10), zstd(end, 31), SKIPPABLE.into()],
        [zstd(start, 27), zstd("", 27), zstd(end, 10), vec![]],
    ];
    for file in files.map(|parts| parts.concat()) {
        assert_eq!(meaning(&Reader::new(), &file).unwrap(), text);
        assert_eq!(Reader::new().read(&file[..]).unwrap().warnings().count(), 0);
    }
}

#[test]
fn padding_or_anything_else_after_the_last_member_is_an_error_which_can_be_allowed() {
    let text = fixture("stack.jsonl");
    let members = [gzip(&text, Compression::fast()), zstd(&text, 20)];
    for (member, other_kind) in members.iter().zip(members.iter().rev()) {
        for after in [&[0][..], b"\n", &[0; 512], text.as_bytes(), other_kind] {
            let file = [member, after].concat();
            let error = Reader::new().read(&file[..]).unwrap_err().to_string();
            assert!(error.contains("--allow-truncated"), "{error}");
            assert!(after.len() == 1 || error.contains("may be more calls"), "{error}");
            let lenient = Reader::new().allow_truncated(true);
            assert_eq!(lenient.read(&file[..]).unwrap().warnings().count(), 1);
            assert_eq!(meaning(&lenient, &file).unwrap(), text);
        }
    }
}

#[test]
fn a_frame_that_names_a_dictionary_is_refused_with_advice() {
    let frame = [0x28, 0xb5, 0x2f, 0xfd, 1, 0, 7, 1, 0, 0];
    assert!(Reader::new().read(&frame[..]).unwrap_err().to_string().contains("zstd -dc -D"));
}

#[test]
fn a_wrong_checksum_cannot_be_allowed() {
    for (name, from_end) in [("stack.jsonl.gz", 5), ("stack.jsonl.zst", 1)] {
        let mut file = std::fs::read(super::fixtures().join(name)).unwrap();
        *file.iter_mut().nth_back(from_end - 1).unwrap() ^= 1;
        let error = Reader::new().allow_truncated(true).read(&file[..]).unwrap_err();
        assert!(error.to_string().contains("checksum"), "{name}: {error}");
    }
}

#[test]
fn a_file_cut_at_any_byte_keeps_each_whole_line_and_no_part_of_one() {
    let text: String = (100..120).map(|n| format!("{n} :invoke :write {n}\n")).collect();
    let lenient = Reader::new().allow_truncated(true);
    for file in [gzip(&text, Compression::none()), zstd(&text, 21)] {
        // The text is stored as it is, so its line ends can be seen in the file.
        let first_line = file.windows(4).position(|bytes| bytes == b"100\n").unwrap() + 4;
        for end in first_line..file.len() {
            let line_ends =
                file[..end].windows(2).filter(|pair| pair[0].is_ascii_digit() && pair[1] == b'\n');
            let lines: String = text.split_inclusive('\n').take(line_ends.count()).collect();
            assert_eq!(
                meaning(&lenient, &file[..end]).unwrap(),
                meaning(&lenient, lines).unwrap(),
                "{end}"
            );
            let error = Reader::new().read(&file[..end]).unwrap_err();
            assert!(error.to_string().contains("--allow-truncated"), "{error}");
        }
        for end in 4..first_line {
            let error = lenient.read(&file[..end]).unwrap_err();
            assert_eq!(error.to_string(), "the file is cut short");
        }
    }
}

/// A few bytes of such a file stand for far more text than is asked for at a time.
#[test]
fn a_cut_loses_none_of_the_text_that_the_decoder_still_holds() {
    let text = "0 :invoke :write 1\n0 :ok :write 1\n".repeat(4_500);
    let mut encoder = GzEncoder::new(Vec::new(), Compression::best());
    encoder.write_all(text.as_bytes()).unwrap();
    encoder.flush().unwrap();
    let read = Reader::new().allow_truncated(true).read(&encoder.get_ref()[..]).unwrap();
    assert_eq!(read.sources().line(8_999), Some(9_000));
}
