//! An S3 bucket, through `object_store`, with blocking calls.

use std::fs::File;
use std::io::{Read, Seek, Write};
use std::ops::Range;
use std::time::Duration;

use bytes::Bytes;
use object_store::aws::{AmazonS3, AmazonS3Builder, AmazonS3ConfigKey};
use object_store::multipart::MultipartStore;
use object_store::path::Path as Key;
use object_store::{
    BackoffConfig, ClientConfigKey, ClientOptions, HeaderMap, HeaderValue, ObjectStore, ObjectStoreExt, PutMode,
    PutResult, RetryConfig,
};

use super::Listed;
use super::pending::already_exists;
use crate::error::{Error, Result};

/// The most that one request carries.
const PIECE_BYTES: u64 = 8 << 20;
/// S3's limit. A file too large for that many gets larger pieces.
const MAX_PIECES: u64 = 10_000;
/// The timeout covers a whole request, so one that carries a piece gets enough for 56 kbit/s.
const PIECE_TIMEOUT: &str = "1200s";
/// The time for trying again counts from a request's start, so that of a piece must outlast its timeout.
const PIECE_PATIENCE: Duration = Duration::from_secs(4 * 3600);
const INSTANCE_CREDENTIALS: &str = "AIRSWEEP_INSTANCE_CREDENTIALS";

pub(crate) struct Bucket {
    name: String,
    settings: AmazonS3Builder,
    /// For requests that carry little, and must not wait long for a server that hangs.
    store: AmazonS3,
    /// For requests that carry a piece of a file.
    bulk: AmazonS3,
    runtime: tokio::runtime::Runtime,
}

/// A temporary file with no name, so that nothing is left of it after a crash.
pub(super) fn spool() -> Result<File> {
    tempfile::tempfile().map_err(|cause| Error::io("make a temporary file", &cause))
}

impl Bucket {
    pub(super) fn connect(name: &str) -> Result<Self> {
        let is_set = |variable: &str| std::env::var(variable).is_ok_and(|value| !value.is_empty());
        // Without keys the client would go and ask a metadata server for some.
        let wants_instance_credentials =
            std::env::var(INSTANCE_CREDENTIALS).is_ok_and(|value| value == "1" || value == "true");
        if let Some(missing) = ["AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY"].into_iter().find(|key| !is_set(key))
            && !wants_instance_credentials
        {
            return Err(Error::input(format!(
                "s3://{name} needs {missing}; set it, or set {INSTANCE_CREDENTIALS}=1 to use this machine's own role"
            )));
        } else if name.is_empty() || !name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-._".contains(&byte)) {
            return Err(Error::input(format!("`{name}` is not a bucket's name; write s3://BUCKET/PREFIX")));
        }
        // It fails only if the program has already chosen a provider, which serves as well.
        // ring is deprecated for lacking post-quantum key exchange, but the alternative takes minutes to build.
        #[allow(deprecated)]
        let _ = rustls::crypto::ring::default_provider().install_default();

        let backoff =
            BackoffConfig { init_backoff: Duration::from_millis(200), max_backoff: Duration::from_secs(3), base: 2.0 };
        let retry = RetryConfig { backoff, max_retries: 6, retry_timeout: Duration::from_secs(90) };
        let mut builder = AmazonS3Builder::from_env().with_bucket_name(name).with_retry(retry.clone());
        if let Some(endpoint) = builder
            .get_config_value(&AmazonS3ConfigKey::S3Endpoint)
            .or_else(|| builder.get_config_value(&AmazonS3ConfigKey::Endpoint))
        {
            let is_web = |url: &reqwest::Url| matches!(url.scheme(), "http" | "https");
            let url =
                reqwest::Url::parse(&endpoint).ok().filter(is_web).filter(|_| !endpoint.contains(char::is_whitespace));
            let url = url.ok_or_else(|| {
                Error::input(format!("the S3 endpoint `{endpoint}` is not an http:// or https:// address"))
            })?;
            builder = builder.with_allow_http(url.scheme() == "http");
        }
        let build = |builder: AmazonS3Builder| {
            builder.build().map_err(|cause| Error::input(format!("cannot use s3://{name}: {cause}")))
        };
        let timeout = std::env::var("AWS_TIMEOUT").unwrap_or_else(|_| PIECE_TIMEOUT.into());
        let patient = builder.clone().with_retry(RetryConfig { retry_timeout: PIECE_PATIENCE, ..retry });
        let bulk = patient.clone().with_config(AmazonS3ConfigKey::Client(ClientConfigKey::Timeout), timeout);
        let runtime = tokio::runtime::Builder::new_multi_thread().worker_threads(1).enable_all().build();
        Ok(Self {
            name: name.into(),
            store: build(builder)?,
            bulk: build(bulk)?,
            settings: patient,
            runtime: runtime.map_err(|cause| Error::io("start the S3 client", &cause))?,
        })
    }

    pub(super) fn url(&self, key: &str) -> String {
        format!("s3://{}/{key}", self.name)
    }

    fn key(&self, key: &str) -> Result<Key> {
        Key::parse(key).map_err(|cause| Error::input(format!("{}: {cause}", self.url(key))))
    }

    fn wait<T>(&self, action: &str, key: &str, request: impl Future<Output = object_store::Result<T>>) -> Result<T> {
        self.runtime.block_on(request).map_err(|cause| match cause {
            object_store::Error::AlreadyExists { .. } | object_store::Error::Precondition { .. } => {
                already_exists(&self.url(key))
            }
            cause => Error::failure(format!("cannot {action} {}: {cause}", self.url(key))),
        })
    }

    pub(super) fn size(&self, key: &str) -> Result<Option<u64>> {
        let path = self.key(key)?;
        self.wait("look for", key, async {
            match if key.is_empty() { None } else { Some(self.store.head(&path).await) } {
                None | Some(Err(object_store::Error::NotFound { .. })) => Ok(None),
                Some(found) => found.map(|found| Some(found.size)),
            }
        })
    }

    /// Lists the partition folders below `root` too, and names any other.
    pub(super) fn list(&self, root: &str, found: &mut Vec<Listed>) -> Result<()> {
        let relative = |key: &Key| key.as_ref()[root.len()..].trim_start_matches('/').to_owned();
        let mut folders = vec![self.key(root)?];
        while let Some(folder) = folders.pop() {
            let listing = self.wait("list", root, self.store.list_with_delimiter(Some(&folder)))?;
            // Some tools mark a folder with an empty object of its name.
            let files = listing.objects.iter().filter(|object| object.location != folder);
            found.extend(files.map(|object| Listed { name: relative(&object.location), bytes: object.size }));
            for inner in listing.common_prefixes {
                match inner.filename().is_some_and(|name| name.contains('=')) {
                    true => folders.push(inner),
                    false => found.push(Listed { name: format!("{}/", relative(&inner)), bytes: 0 }),
                }
            }
        }
        Ok(())
    }

    pub(super) fn read_range(&self, key: &str, range: Range<u64>) -> Result<Vec<u8>> {
        Ok(self.wait("read", key, self.bulk.get_range(&self.key(key)?, range))?.into())
    }

    pub(super) fn download(&self, key: &str) -> Result<File> {
        let size = self.size(key)?.ok_or_else(|| Error::input(format!("{} does not exist", self.url(key))))?;
        let failed = |cause| Error::io(format!("keep a copy of {}", self.url(key)), &cause);
        let mut file = spool()?;
        for start in (0..size).step_by(PIECE_BYTES as usize) {
            file.write_all(&self.read_range(key, start..size.min(start + PIECE_BYTES))?).map_err(failed)?;
        }
        file.rewind().map_err(failed)?;
        Ok(file)
    }

    /// Without `overwrite`, the server itself refuses an object that exists, so that two runs cannot both succeed.
    pub(super) fn upload(&self, key: &str, mut file: File, overwrite: bool) -> Result<()> {
        let failed = |cause| Error::io(format!("read the copy of {}", self.url(key)), &cause);
        let (path, size) = (self.key(key)?, file.stream_position().map_err(failed)?);
        file.rewind().map_err(failed)?;
        let piece_bytes = PIECE_BYTES.max(size.div_ceil(MAX_PIECES));
        let next_piece = || {
            let mut piece = Vec::with_capacity(size.min(piece_bytes) as usize);
            (&file).take(piece_bytes).read_to_end(&mut piece).map(|_| Bytes::from(piece)).map_err(failed)
        };
        if size <= piece_bytes {
            let (whole, path) = (next_piece()?, &path);
            let put = |mode: PutMode| self.bulk.put_opts(path, whole.clone().into(), mode.into());
            return self.finish(key, &file, overwrite, put(PutMode::Create), || put(PutMode::Overwrite));
        }
        let upload = self.wait("write", key, self.store.create_multipart(&path))?;
        let send =
            |number| self.wait("write", key, self.bulk.put_part(&path, &upload, number as usize, next_piece()?.into()));
        let completed = (0..size.div_ceil(piece_bytes)).map(send).collect::<Result<Vec<_>>>().and_then(|pieces| {
            let creator = self.creator()?;
            let create = creator.complete_multipart(&path, &upload, pieces.clone());
            self.finish(key, &file, overwrite, create, || self.bulk.complete_multipart(&path, &upload, pieces))
        });
        completed.inspect_err(|_| drop(self.runtime.block_on(self.store.abort_multipart(&path, &upload))))
    }

    /// Sends the request that makes an object appear: `create`, which is conditional, or `replace`.
    fn finish<Request: Future<Output = object_store::Result<PutResult>>>(
        &self,
        key: &str,
        file: &File,
        overwrite: bool,
        create: Request,
        replace: impl FnOnce() -> Request,
    ) -> Result<()> {
        if !overwrite {
            match self.wait("write", key, create) {
                Ok(_) => return Ok(()),
                // Some refusals say nothing of their cause, and a server that knows no conditions leaves only a look.
                Err(_) if self.size(key).is_ok_and(|size| size.is_some()) => {
                    // A request that landed and lost its answer meets its own object when it is tried again.
                    return if self.holds(key, file) { Ok(()) } else { Err(already_exists(&self.url(key))) };
                }
                Err(error) if error.to_string().to_lowercase().replace(' ', "").contains("notimplemented") => {}
                Err(error) => return Err(error),
            }
        }
        self.wait("write", key, replace()).map(drop)
    }

    /// Whether the object has the very bytes of `file`.
    fn holds(&self, key: &str, file: &File) -> bool {
        let size = file.metadata().map_or(u64::MAX, |metadata| metadata.len());
        let is_same = |start: u64| {
            let stored = self.read_range(key, start..size.min(start + PIECE_BYTES)).unwrap_or_default();
            let (mut own, mut file) = (vec![0; stored.len()], file);
            !stored.is_empty() && file.read_exact(&mut own).is_ok() && own == stored
        };
        let mut start = file;
        self.size(key).is_ok_and(|stored| stored == Some(size))
            && start.rewind().is_ok()
            && (0..size).step_by(PIECE_BYTES as usize).all(is_same)
    }

    /// A client whose every request is conditional, since object_store has no such way to end an upload in pieces.
    fn creator(&self) -> Result<AmazonS3> {
        let condition = HeaderMap::from_iter([(reqwest::header::IF_NONE_MATCH, HeaderValue::from_static("*"))]);
        let mut options = ClientOptions::new().with_default_headers(condition);
        use ClientConfigKey::*;
        for key in [AllowHttp, AllowInvalidCertificates, ProxyUrl, ProxyCaCertificate, ProxyExcludes, ConnectTimeout] {
            if let Some(value) = self.settings.get_config_value(&AmazonS3ConfigKey::Client(key)) {
                options = options.with_config(key, value);
            }
        }
        let options = options.with_config(Timeout, PIECE_TIMEOUT);
        self.settings.clone().with_client_options(options).build().map_err(Error::failure)
    }

    pub(super) fn remove(&self, key: &str) -> Result<()> {
        self.wait("remove", key, self.store.delete(&self.key(key)?))
    }
}
