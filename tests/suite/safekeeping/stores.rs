//! S3 servers that race or crawl, on a loopback port of the test's own.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use crate::datasets::with_sweep;
use crate::remote::s3;
use crate::support::*;

#[derive(Clone, Copy, PartialEq)]
enum Server {
    /// Another run creates the object just after this one has looked for it.
    Racing,
    /// It has no conditional requests.
    Old,
    /// An upload takes longer than a small request may.
    Slow,
}

/// Its port, and how many objects it has stored.
fn start(server: Server) -> (u16, Arc<Mutex<u32>>) {
    let (listener, stored) = (TcpListener::bind("127.0.0.1:0").unwrap(), Arc::new(Mutex::new(0)));
    let (port, count) = (listener.local_addr().unwrap().port(), stored.clone());
    std::thread::spawn(move || {
        listener.incoming().take(100).for_each(|stream| answer(server, stream.unwrap(), &count))
    });
    (port, stored)
}

/// Its header's lines in lower case, and its body.
fn request(stream: &TcpStream) -> (Vec<String>, Vec<u8>) {
    let mut reader = BufReader::new(stream.try_clone().unwrap());
    let head: Vec<String> =
        reader.by_ref().lines().map(|line| line.unwrap().to_lowercase()).take_while(|line| !line.is_empty()).collect();
    let length = head.iter().find_map(|line| line.strip_prefix("content-length: "));
    let mut body = vec![0; length.map_or(0, |length| length.parse().unwrap())];
    reader.read_exact(&mut body).unwrap();
    (head, body)
}

fn answer(server: Server, mut stream: TcpStream, stored: &Mutex<u32>) {
    let (head, _) = request(&stream);
    let header = |name: &str| head.iter().find_map(|line| line.strip_prefix(name));
    let (status, body) = match (&head[0], header("if-none-match: ")) {
        (line, _) if line.starts_with("head") => (404, ""),
        (line, _) if line.contains("?uploads") => (200, "<Result><UploadId>1</UploadId></Result>"),
        (line, _) if line.contains("partnumber") || line.starts_with("delete") => (200, ""),
        (_, Some("*")) if server == Server::Racing => (412, ""),
        (_, Some("*")) if server == Server::Old => (501, "<Error><Code>NotImplemented</Code></Error>"),
        _ => {
            std::thread::sleep(Duration::from_secs(if server == Server::Slow { 31 } else { 0 }));
            *stored.lock().unwrap() += 1;
            (200, "<Result><ETag>1</ETag></Result>")
        }
    };
    let _ = write!(
        stream,
        "HTTP/1.1 {status} X\r\nETag: \"1\"\r\nConnection: close\r\nContent-Length: {}\r\n\r\n{body}",
        body.len()
    );
}

fn upload(server: Server, more: &[&str]) -> (Outcome, u32) {
    let (port, stored) = start(server);
    let outcome =
        Outcome::of(s3(&with_sweep(), port, &["run", "sweep.toml", "-o", "s3://bucket/one.parquet"]).args(more));
    (outcome, *stored.lock().unwrap())
}

#[test]
fn the_server_refuses_what_another_run_created_meanwhile() {
    let in_pieces = "--set=payload_bits={from=8000,to=8007}";
    for size in ["--set=load=0.5", in_pieces] {
        let (refused, stored) = upload(Server::Racing, &[size]);
        assert_mentions(&refused.exits(2).err, &["already exists", "--overwrite"]);
        assert_eq!(stored, 0);
        let (replaced, stored) = upload(Server::Racing, &[size, "--overwrite"]);
        assert_eq!((replaced.code, stored), (Some(0), 1));
    }
}

#[test]
fn a_slow_link_and_a_server_without_conditions_still_get_the_file() {
    for server in [Server::Old, Server::Slow] {
        let (outcome, stored) = upload(server, &["--set=load=0.5"]);
        outcome.exits(0);
        assert_eq!(stored, 1);
    }
}

/// The server stores the first upload, but a gateway's error takes the place of its answer.
#[test]
fn an_upload_that_landed_but_lost_its_answer_succeeds() {
    for is_own in [true, false] {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let port = listener.local_addr().unwrap().port();
        std::thread::spawn(move || {
            let mut object = Vec::new();
            for mut stream in listener.incoming().take(20).map(Result::unwrap) {
                let (head, body) = request(&stream);
                let (status, size) = match &head[0][..3] {
                    "put" if object.is_empty() => {
                        object = body;
                        object[9] ^= u8::from(!is_own);
                        let _ = write!(stream, "HTTP/1.1 503 X\r\nConnection: close\r\nContent-Length: 0\r\n\r\n");
                        continue;
                    }
                    "put" => (412, 0),
                    _ if object.is_empty() => (404, 0),
                    method => (if method == "get" { 206 } else { 200 }, object.len()),
                };
                let about = format!(
                    "Last-Modified: Thu, 01 Jan 2026 00:00:00 GMT\r\nContent-Range: bytes 0-{}/{size}",
                    size.max(1) - 1
                );
                let _ = write!(
                    stream,
                    "HTTP/1.1 {status} X\r\nETag: \"1\"\r\nConnection: close\r\n{about}\r\nContent-Length: {size}\r\n\r\n"
                );
                let _ = stream.write_all(if status == 206 { &object } else { &[] });
            }
        });
        let folder = Folder::new();
        folder.write("sweep.toml", "model = 'dcf-saturated'\nparameters.stations = 5");
        let outcome = Outcome::of(&mut s3(&folder, port, &["run", "sweep.toml", "-o", "s3://bucket/one.parquet"]));
        assert_eq!(outcome.exits(if is_own { 0 } else { 2 }).err.contains("already exists"), !is_own);
    }
}
