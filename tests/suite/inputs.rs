//! Files as people save them.

use airsweep::{ErrorKind, Sweep};
use rand::RngExt;
use rand::seq::IndexedRandom;

use crate::support::*;

const SWEEP: &str =
    "model = \"dcf-poisson\"\npoints = \"cases.csv\"\nlabels = [\"site\"]\n\n[parameters]\nbuffer = [2, 3]\n";
const POINTS: &str = "site,stations,load,payload_bits,access\nZürich,10,0.25,8000,basic\nlab,20,0.125,12000,rts-cts\n";

fn load(sweep: &[u8], points: &[u8]) -> airsweep::Result<airsweep::Plan> {
    let folder = Folder::new();
    folder.write("cases.csv", points);
    Sweep::from_file(folder.write("sweep.toml", sweep))?.plan()
}

fn utf16(text: &str, mark: &str, to_bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    format!("{mark}{text}").encode_utf16().flat_map(to_bytes).collect()
}

/// The ways in which any text may be saved.
fn resaved(text: &str) -> Vec<Vec<u8>> {
    let windows = text.replace('\n', "\r\n");
    let wide = [utf16(&windows, "\u{feff}", u16::to_le_bytes), utf16(text, "\u{feff}", u16::to_be_bytes)];
    let narrow = [format!("\u{feff}{text}"), windows, text.replace('\n', "\r"), text.trim_end().to_owned()];
    narrow.into_iter().map(String::into_bytes).chain(wide).collect()
}

#[test]
fn other_spellings_give_the_clean_files_result() {
    let solve = |sweep: &[u8], points: &[u8]| {
        let plan = load(sweep, points).unwrap_or_else(|error| panic!("{error}\n{}", String::from_utf8_lossy(points)));
        plan.collect(&cpu()).unwrap().0
    };
    let clean = solve(SWEEP.as_bytes(), POINTS.as_bytes());
    let tables = [
        POINTS.replace(',', ";"),
        POINTS.replace(',', ";").replace('.', ","),
        POINTS.replace(',', "\t").replace('.', ","),
        POINTS.replace(',', " , "),
        POINTS.replace("stations", "STATIONS").replace("basic", "Basic").replace("site", "Site"),
        POINTS.replace('\n', "\n\n,,,,\n"),
        POINTS.replace('\n', ",,\n"),
        POINTS.replace(",10,", ",10.0,").replace("8000", "8e3"),
        POINTS.replace("12000", "\"12,000\""),
        format!("\"Cases for the study, by load\",,,,\n\n{POINTS}"),
        format!("Cases\n# by load, and by site\n{POINTS}"),
        POINTS.replace("payload_bits", "Payload Bits"),
        POINTS.replace("payload_bits", "payloadBits"),
        POINTS.replace("access\n", "access\n,-,-,[bits],\n"),
        POINTS.replace("8000", "８０００"),
        format!("sep=;\n{}", POINTS.replace(',', ";")),
    ];
    for points in tables.into_iter().map(String::into_bytes).chain(resaved(POINTS)) {
        assert_eq!(solve(SWEEP.as_bytes(), &points), clean, "{}", String::from_utf8_lossy(&points));
    }
    assert_eq!(solve(SWEEP.replace(' ', "\u{a0}").replace('3', "３").as_bytes(), POINTS.as_bytes()), clean);
    let other_unit = load(SWEEP.as_bytes(), b"site,stations,load,payload_bits,slot_us\n,,,bits,ms\na,2,0.1,800,9\n");
    assert_mentions(&other_unit.err().unwrap().to_string(), &["`slot_us` is given in `ms`"]);
    let typed = SWEEP
        .replace("model", "  Model ")
        .replace("[parameters]", "[Parameters]")
        .replace("buffer = [2,", "BUFFER\t= [2.0,")
        .replace("dcf-p", " DCF-P");
    for sweep in resaved(SWEEP).into_iter().chain([typed.into_bytes()]) {
        assert_eq!(solve(&sweep, POINTS.as_bytes()), clean);
    }
}

#[test]
fn what_could_be_read_in_two_ways_is_refused() {
    let cases: [(Vec<u8>, &[&str]); 22] = [
        (format!("Cases for the study, by load\n\n{POINTS}").into(), &["cases.csv:1", "a title is one cell"]),
        (format!("{POINTS}{POINTS}").into(), &["cases.csv:4", "second header"]),
        (format!("{POINTS}\nsite,load,stations\nhall,0.1,5\n").into(), &["cases.csv:5", "second header"]),
        (format!("Here it is:\n\n```text\n{POINTS}```\n").into(), &["cases.csv:7", "Markdown fences"]),
        (utf16(POINTS, "", u16::to_le_bytes), &["save the file as UTF-8"]),
        (POINTS.chars().map(|letter| letter as u8).collect(), &["cases.csv:2", "save the file as UTF-8"]),
        (b"\x89HDF\r\n\x1a\n\0\0\0\0\0\x08\x08\0".into(), &["a binary file of a kind that is not read"]),
        ("site,stations,load,data_rate_MBps\na,1,1,3\n".into(), &["cases.csv:1", "`MBps`", "Mbit/s"]),
        ("site,stations,load,data_rate_mbps\n,,,MB/s\na,1,1,3\n".into(), &["cases.csv:2", "`MB/s`", "Mbit/s"]),
        ("stations,load,site\n5,0.1,\"Hall\n6,0.2,b\n".into(), &["cases.csv:2", "quote"]),
        ("site;stations;arrival_rate\n2.4;5;1,500\n".into(), &["cases.csv:2", "ambiguous"]),
        ("site;stations;load;slot_us\na;5;0.25;9,125\n".into(), &["cases.csv:2", "ambiguous"]),
        ("site,stations,load\n#N/A\n".into(), &["cases.csv:2", "1 cells"]),
        ("site;stations;load\na;10;1,500\n".into(), &["cases.csv:2", "ambiguous", "1500", "1.5"]),
        ("site;stations;load;payload_bits\na;10;0,5;8.000\n".into(), &["cases.csv:2", "`8.000`", "ambiguous"]),
        ("site,stations,load\n\na,10,0,5\n".into(), &["cases.csv:3", "decimal comma"]),
        ("site,stations,load\na,10\n".into(), &["cases.csv:2", "2 cells"]),
        ("site,stations,load\na,ten,1\n".into(), &["cases.csv:2", "`stations`", "ten"]),
        ("site,stations,load,Load\na,1,1,2\n".into(), &["two columns"]),
        ("site,stations,load,floor\na,1,1,3\n".into(), &["cases.csv:1", "`floor`", "labels"]),
        ("site,stations,load,acess\na,1,1,basic\n".into(), &["cases.csv:1", "did you mean `access`"]),
        (b"site,stations,load\nZ\xfcrich,1,1\nZ\xc3\xbcrich,1,1\n".into(), &["cases.csv:2", "UTF-8"]),
    ];
    for (points, parts) in cases {
        assert_mentions(&load(SWEEP.as_bytes(), &points).err().unwrap().to_string(), parts);
    }
    for (sweep, cause) in [(b"# Caf\xe9\n".into(), "UTF-8"), (format!("```toml\n{SWEEP}```\n").into_bytes(), "fences")]
    {
        assert_mentions(&load(&sweep, POINTS.as_bytes()).err().unwrap().to_string(), &["sweep.toml:1", cause]);
    }
}

#[test]
fn what_is_assumed_or_left_out_is_said() {
    let clean = load(SWEEP.as_bytes(), POINTS.as_bytes()).unwrap();
    assert!(clean.warnings().is_empty());
    let noted = POINTS
        .replace("access\n", "access,Remarks\n")
        .replace("basic\n", "basic,by the door\n")
        .replace("cts\n", "cts,\n");
    let cases: [(Vec<u8>, Vec<u8>, &[&str]); 3] = [
        (SWEEP.into(), format!("{POINTS}TOTAL:,30,0.375,20000,\n").into(), &["cases.csv:4", "left out"]),
        (SWEEP.into(), format!("{POINTS},Total,0.375,,\n").into(), &["cases.csv:4", "left out"]),
        (SWEEP.into(), noted.into(), &["`Remarks`", "left out", "labels"]),
    ];
    for (sweep, points, parts) in cases {
        let plan = load(&sweep, &points).unwrap_or_else(|error| panic!("{error}"));
        assert_eq!(plan.collect(&cpu()).unwrap().0, clean.collect(&cpu()).unwrap().0);
        assert_mentions(&plan.warnings().concat(), parts);
    }
    let plan = load(SWEEP.as_bytes(), format!("{POINTS}Total,7,0.5,4000,\n").as_bytes()).unwrap();
    assert_eq!(plan.points(), 6);
    assert_mentions(&plan.warnings().concat(), &["cases.csv:4", "`Total` sums up no others"]);
}

#[test]
fn a_blank_fails_only_the_row_that_needs_it() {
    let points = "stations,buffer,load,arrival_rate\n5,2,0.1,\n,2,0.1,\n5,NaN,0.1,\n5,2,,27.5\n5,2,NA,\n5,2,0.1,27.5\n";
    let rows = solve_points("model = 'dcf-poisson'", points, &cpu());
    let statuses: Vec<&str> = (0..6).map(|row| rows.text("status", row)).collect();
    assert_eq!(statuses, ["ok", "invalid", "invalid", "ok", "invalid", "invalid"]);
    assert_close(rows.get("delay_s", 3), rows.get("delay_s", 0), 1e-12);
    assert_mentions(&rows.summary.to_string(), &["points.csv:3", "`stations` is blank"]);

    let classes = "model = 'dcf-sim'\n[parameters]\nstations = 2\nseconds = 0.1\n[[class]]\nname = 'a'";
    let rows =
        solve_points(classes, "a_traffic,a_arrival_rate,a_buffer\nsaturated,,\npoisson,50,5\npoisson,,5\n", &cpu());
    assert_eq!([0, 1, 2].map(|row| rows.text("status", row)), ["ok", "ok", "invalid"]);
}

#[test]
fn a_sections_table_is_read_in_the_same_ways() {
    let plan = |clients: &[u8]| {
        let folder = Folder::new();
        folder.write("clients.csv", clients);
        let sweep = "model = 'lan'\ndevice = [{ name = 'up', kind = 'gateway', rate_mbps = 100 }]\nclient = { file = 'clients.csv' }";
        Sweep::from_file(folder.write("sweep.toml", sweep)).unwrap().plan()
    };
    let clean = plan("name,parent,load_mbps\nbüro,up,2\nlab,up,3\n".as_bytes()).unwrap();
    let saved = plan("name,parent,load_mbps,who\nbüro,up,2,ask IT\nlab,up,3,\nTotal,,5,\n".as_bytes()).unwrap();
    assert_eq!(saved.collect(&cpu()).unwrap().0, clean.collect(&cpu()).unwrap().0);
    let headed = plan("Name,Parent,Load Mbps\n,,Mbit/s\nbüro,up,2\nlab,up,3\n".as_bytes()).unwrap();
    assert_eq!(headed.collect(&cpu()).unwrap().0, clean.collect(&cpu()).unwrap().0);
    assert_mentions(&saved.warnings().concat(), &["`who`", "`Total`"]);
    assert_mentions(&plan(b"name,parent,Load MBps\na,up,2\n").err().unwrap().to_string(), &["`MBps`"]);
    assert_mentions(&plan(b"name,parent\na,up\n\nname,parent,count\nb,up,2\n").err().unwrap().to_string(), &["line 4"]);
    assert_mentions(&plan(b"name,parnet\na,up\n").err().unwrap().to_string(), &["did you mean `parent`"]);
}

#[test]
fn a_suggestion_is_plausible_and_never_another_standard() {
    let said = |setting: &str| refusal(&format!("model = 'dcf-saturated'\n[parameters]\nstations = 5\n{setting}"));
    for setting in
        ["phy = '80211ad'", "phy = '80211ah'", "phy = '802.11p'", "eifs_us = 3", "power = 3", "access = 'pcf'"]
    {
        assert!(!said(setting).contains("did you mean"), "{}", said(setting));
    }
    for (setting, meant) in [
        ("phy = '802.11g'", "80211g"),
        ("windwo = 8", "window"),
        ("slot_ms = 1", "slot_us"),
        ("retrylimit = 1", "retry_limit"),
    ] {
        assert_mentions(&said(setting), &[&format!("did you mean `{meant}`")]);
    }
}

#[test]
fn points_can_come_from_parquet() {
    let folder = Folder::new();
    folder.write("first.toml", "model = 'dcf-saturated'\noutputs = []\n[parameters]\nstations = [3, 9]\naccess = '*'");
    folder.run(&["run", "first.toml", "-o", "cases.parquet"]).exits(0);
    let second =
        folder.write("second.toml", "model = 'dcf-saturated'\npoints = 'cases.parquet'\nlabels = ['point', 'status']");
    assert_mentions(&Sweep::from_file(second).unwrap().plan().err().unwrap().to_string(), &["two result columns"]);

    let direct = eval("dcf-saturated", "stations=3,9 access=*");
    let inputs = direct.batch.project(&[1, 2]).unwrap();
    let mut writer = parquet::arrow::ArrowWriter::try_new(Vec::new(), inputs.schema(), None).unwrap();
    writer.write(&inputs).unwrap();
    folder.write("cases.parquet", writer.into_inner().unwrap());
    let sweep =
        Sweep::from_file(folder.write("second.toml", "model = 'dcf-saturated'\npoints = 'cases.parquet'")).unwrap();
    assert_eq!(Rows::of(&sweep, &cpu()).batch, direct.batch);
}

#[test]
fn labels_stay_text_in_csv() {
    let folder = Folder::new();
    folder.write("cases.csv", "site,stations\n=1+1,2\n\"a,\"\"b\"\"\",3\n007,4\n-5,5\n");
    folder.write("sweep.toml", "model = 'dcf-saturated'\npoints = 'cases.csv'\nlabels = ['site']\noutputs = []");
    let text = folder.run(&["run", "sweep.toml", "-o", "-"]).exits(0).out;
    assert_eq!(
        text,
        "point,site,stations,caution,status\n0,'=1+1,2,,ok\n1,\"a,\"\"b\"\"\",3,,ok\n2,007,4,,ok\n3,-5,5,,ok\n"
    );
}

fn mangled(text: &[u8], random: &mut Random) -> Vec<u8> {
    const SPLICES: [&str; 24] = [
        "[",
        "]",
        "{",
        "}",
        "\"",
        "'",
        ",",
        ";",
        "\n",
        "=",
        ".",
        "-",
        "e999",
        "0",
        "999999999999",
        "nan",
        "inf",
        "(",
        ")",
        "\0",
        "é",
        "\u{feff}",
        "*",
        "none",
    ];
    let mut bytes = text.to_vec();
    for _ in 0..random.random_range(1..4) {
        let start = random.random_range(0..=bytes.len());
        let end = (start + random.random_range(0..6)).min(bytes.len());
        let splice: Vec<u8> = match random.random_range(0..5) {
            0 => Vec::new(),
            1 => vec![random.random()],
            2 => bytes[start..end].repeat(random.random_range(2..300)),
            _ => SPLICES.choose(random).unwrap().as_bytes().to_vec(),
        };
        bytes.splice(start..end, splice);
    }
    bytes
}

#[test]
fn mangled_files_are_planned_or_refused_and_never_panic() {
    let rich = "model = 'dcf-poisson'\npoints = 'cases.csv'\nlabels = ['site']\nzip = [['window', 'retry_limit']]
        where = 'stations * buffer <= 500 and not access == \"basic\"'\noutputs = ['delay_s']
        [parameters]\nwindow = [16, 32]\nretry_limit = [7, 'none']\nbuffer = { from = 1, to = 3 }\nsifs_us = { from = 1, to = 20, scale = 'log' }
        [derived]\ndoublings = 'log2(1024 / window)'\n[sample]\nmethod = 'saltelli'\ncount = 2\nseed = 1
        [search]\nconfirm = false\nover = 'slot_us'\nfrom = 9\nto = 20\nminimize = 'delay_s'\nsubject_to = ['not bistable']";
    let mut random = seeded(11);
    let mut accepted = 0;
    for case in 0..cases(4000) {
        let (sweep, points) = ([rich, SWEEP][case % 2].as_bytes(), POINTS.as_bytes());
        let plan = if case % 4 < 2 {
            load(&mangled(sweep, &mut random), points)
        } else {
            load(sweep, &mangled(points, &mut random))
        };
        match plan {
            Ok(plan) if plan.points() <= 20 && accepted < cases(200) => {
                accepted += usize::from(plan.collect(&cpu().threads(1)).is_ok())
            }
            Ok(_) => {}
            Err(error) => assert_eq!(error.kind(), ErrorKind::BadInput, "{error}"),
        }
    }
    assert!(accepted > 100);
}

#[test]
fn deep_nesting_is_refused_without_overflowing_the_stack() {
    assert!(!refusal(&format!("model = 'dcf-saturated'\n[parameters]\nstations = {}", "[".repeat(100_000))).is_empty());
    for expression in ["-".repeat(1500) + "1", "1+".repeat(100_000) + "1"] {
        assert_mentions(
            &refusal(&format!("model = 'dcf-saturated'\n[derived]\nstations = '{expression}'")),
            &["limit"],
        );
    }
    assert_eq!(
        solve(&format!("model = 'dcf-saturated'\n[derived]\nstations = '{}1'", "not ".repeat(490))).get("stations", 0),
        1.0
    );
}

#[test]
fn a_sweep_file_beyond_the_limit_is_refused_unread() {
    let folder = Folder::new();
    folder.write("sweep.toml", format!("model = 'dcf-saturated'\nparameters.stations = [{}]", "1,".repeat(1 << 20)));
    assert_mentions(&folder.run(&["plan", "sweep.toml"]).exits(2).err, &["limit of 2 MiB"]);
}
