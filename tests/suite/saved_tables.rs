//! What a spreadsheet or a script leaves in a points file or a section's file, beside the data.

use std::sync::Arc;

use airsweep::arrow_array::types::Int32Type;
use airsweep::arrow_array::*;
use airsweep::{Plan, Result, Sweep};

use crate::support::*;

const POINTS: &str = "model = 'dcf-poisson'\npoints = 'table.csv'\nlabels = ['site']\n[parameters]\nbuffer = 2";
const SITES: &str = "site,stations,load\na,5,0.1\nb,10,0.2\n";
const LAN: &str = "model = 'lan'\ndevice = [{ name = 'up', kind = 'gateway', rate_mbps = 100 }]\n";

fn plan(sweep: &str, table: &str) -> Result<Plan> {
    let folder = Folder::new();
    folder.write("table.csv", table);
    Sweep::from_file(folder.write("sweep.toml", sweep))?.plan()
}

fn clients() -> String {
    format!("{LAN}client = {{ file = 'table.csv' }}")
}

#[track_caller]
fn assert_same(sweep: &str, clean: &str, table: &str, said: &[&str]) {
    let found = plan(sweep, table).unwrap_or_else(|error| panic!("{error}\n{table}"));
    assert_eq!(found.collect(&cpu()).unwrap().0, plan(sweep, clean).unwrap().collect(&cpu()).unwrap().0, "{table}");
    assert_mentions(&found.warnings().concat(), said);
}

#[track_caller]
fn assert_refused(sweep: &str, table: &str, causes: &[&str]) {
    assert_mentions(&plan(sweep, table).err().expect(table).to_string(), causes);
}

#[test]
fn a_lost_value_in_a_section_is_not_the_default() {
    for lost in ["#N/A", "n/a", "NaN"] {
        let table = format!("name,parent,count,load_mbps\na,up,2,1\nb,up,{lost},1\n");
        assert_refused(&clients(), &table, &["table.csv:3", "`count`", lost]);
    }
    assert_refused(&clients(), "name,parent\na,up\n,up\n", &["table.csv:3", "this row needs", "`name`"]);
}

#[test]
fn a_last_total_is_left_out_and_any_other_is_refused() {
    for total in ["Total,15,0.3", "**SUM:**,15,0.3", "total,,0.30"] {
        assert_same(POINTS, SITES, &format!("{SITES}{total}\n"), &["table.csv:4", "left out"]);
    }
    for (totals, line) in [
        ("TOTAL (2 sites),15,0.3", "csv:4"),
        ("Totale,15,0.3", "csv:4"),
        ("**Total**,15,0.15", "csv:4"),
        (",15,0.3", "csv:4"),
        ("Total,15,0.3\nAverage,7,0.15\nMax,10,0.2", "csv:4"),
        ("Mean,7.5,0.15\nTotal,15,0.3", "csv:5"),
        ("Total,15,0.3\n\nSource: survey 2024,,", "csv:4"),
        ("Hall Total,15,0.3\nc,7,0.4\nSubtotal,7,0.4\nGrand Total,22,0.7", "csv:4"),
        ("c,7,0.4\nSubtotal,17,0.6\nd,1,0.1", "csv:5"),
    ] {
        assert_refused(POINTS, &format!("{SITES}{totals}\n"), &[line, "delete it"]);
    }
    assert_refused(POINTS, "site,stations,load\nTotal,15,0.3\na,5,0.1\nb,10,0.2\n", &["csv:2", "delete it"]);
}

#[test]
fn a_row_that_may_be_a_point_stays() {
    for rows in ["low,10,0.1\nhigh,10,0.9\naverage,10,0.3", "low,5,0.1\nhigh,15,0.9\naverage,10,0.5"] {
        assert_eq!(plan(POINTS, &format!("site,stations,load\n{rows}\n")).unwrap().points(), 3);
    }
    let doubling: String = (0..14).map(|power| format!("{}\n", 1 << power)).collect();
    assert_eq!(
        plan("model = 'dcf-saturated'\npoints = 'table.csv'", &format!("stations\n{doubling}")).unwrap().points(),
        14
    );
    for last in ["c,15,0.3", "Summer,15,0.3", "Total Fitness,15,0.4", ",15,0.4", "max,10,0.2"] {
        assert_eq!(plan(POINTS, &format!("{SITES}{last}\n")).unwrap().points(), 3);
    }
    let by_phy = "phy,stations\n80211a,5\n80211g,10\n,15\n";
    assert_eq!(plan("model = 'dcf-saturated'\npoints = 'table.csv'", by_phy).unwrap().points(), 3);
}

#[test]
fn spare_columns_and_rows_are_left_out() {
    for (table, said) in [
        ("site,stations,load\n,-,-\na,5,0.1\nb,10,0.2\n", &["table.csv:2", "units"][..]),
        ("site,stations,load,\na,5,0.1,check this\nb,10,0.2\n", &["`column 4`"]),
        (",site,stations,load\n0,a,5,0.1\n1,b,10,0.2\n", &["numbers the rows"]),
        ("site,stations,load,notes,notes\na,5,0.1,done,2nd\nb,10,0.2,to do,3 are new\n", &["`notes`"]),
        ("| site | stations | load |\n|---|:-:|--:|\n| a | 5 | 0.1 |\n| b | 10 | 0.2 |\n", &[]),
    ] {
        assert_same(POINTS, SITES, table, said);
    }
    let saved = ",name,parent,count,load_mbps,memo,memo\n0,a,up,2,1,x,y\n";
    let clean = "name,parent,count,load_mbps\na,up,2,1\n";
    assert_same(&clients(), clean, saved, &["`memo`"]);
    assert_same(&clients(), clean, &clean.replace("\na", "\n,,-,-\na"), &["units"]);
}

#[test]
fn a_column_that_may_hold_data_is_never_left_out() {
    for (table, causes) in [
        ("site,stations,load,packet size\na,5,0.1,1500 B\n", &["`packet size`", "labels"][..]),
        ("site,stations,load,\na,5,0,1\n", &["table.csv:2", "without a name"]),
        ("site,stations,load,memo,\na,5,0,1,ok,\n", &["table.csv:2", "without a name"]),
        (",site,load\n5,a,0.1\n10,b,0.2\n", &["table.csv:2", "without a name"]),
        ("site,stations,load,phy,phy\na,5,0.1,80211a,80211g\n", &["two columns"]),
    ] {
        assert_refused(POINTS, table, causes);
    }
    assert_refused(&clients(), "name,parent,traffic\na,up,1.25 Mbit/s\n", &["unknown key `traffic`"]);
    let flows =
        "model = 'mesh-sim'\nnode = [{ name = 'a' }, { name = 'b', neighbours = ['a'] }]\nflow.file = 'table.csv'";
    assert_refused(flows, "name,from,to,arrival_rate,service\nf,a,b,10,video\n", &["`service`", "`traffic`"]);
    assert_refused(&clients(), "name,parent,parent,load_mbps\na,up,down,1\n", &["two columns named `parent`"]);
}

#[test]
fn a_questionnaire_may_have_columns_of_text() {
    let sweep = format!(
        "{LAN}application = [{{ name = 'mail', peak_mbps = 1 }}, {{ name = 'web video', peak_mbps = 4 }}]
        profile = [{{ name = 'staff', file = 'table.csv' }}]
        client = [{{ name = 'desks', parent = 'up', profile = 'staff' }}]"
    );
    let form = "Timestamp,Name,mail,web video\n2026-01-01 10:00:00,Ann,Rarely,Often\n";
    assert_same(&sweep, "mail,web video\n0.25,1\n", form, &["`Timestamp`", "`Name`"]);
    assert_refused(&sweep, "mail,web video,games\nnever,often,often\n", &["unknown application `games`"]);
}

#[test]
fn an_expression_may_have_no_break_spaces() {
    let sweep =
        "model = 'dcf-saturated'\nwhere = 'stations\u{a0}*\u{a0}2\u{202f}<= 6'\n[parameters]\nstations = [2, 3, 4]";
    assert_eq!(solve(sweep).column("stations"), [2.0, 3.0]);
}

/// The sweep of `tests/field/points`, over one of the files beside it.
fn field(file: &str) -> Result<Rows> {
    let folder = repository("tests/field/points");
    let (batch, summary) =
        Sweep::open(folder.join("sweep.toml"), &[("points".into(), folder.join(file))])?.plan()?.collect(&cpu())?;
    Ok(Rows { batch, summary })
}

#[test]
fn what_could_lose_a_row_or_change_a_value_is_refused() {
    for (file, causes) in [
        ("stacked.csv", &["stacked.csv:5", "second header"][..]),
        ("settings-above.csv", &["settings-above.csv:1", "a title is one cell"]),
        ("total-fitness.csv", &["total-fitness.csv:4", "`Total Fitness`"]),
        ("percent.csv", &["`%`", "convert"]),
        ("megabytes.csv", &["`MBps`", "Mbit/s"]),
        ("handshake.csv", &["`handshake`", "`access`"]),
        ("central-european.csv", &["central-european.csv:2", "save the file as UTF-8"]),
    ] {
        assert_mentions(&field(file).err().expect(file).to_string(), causes);
    }
}

#[test]
fn every_scenario_is_a_point_and_a_lost_value_takes_no_default() {
    assert_eq!(field("scenarios.csv").unwrap().column("stations"), [10.0, 30.0, 20.0, 50.0]);
    let rows = field("not-available.csv").unwrap();
    assert_eq!([0, 1].map(|row| rows.text("status", row)), ["ok", "invalid"]);
    assert!(rows.get("payload_bits", 1).is_nan());
    let lost =
        solve_points("model = 'dcf-saturated'", "stations,phy,retry_limit\n5,,\n5,n/a,3\n5,80211a,NaN\n", &cpu());
    assert_eq!([0, 1, 2].map(|row| lost.text("status", row)), ["ok", "invalid", "invalid"]);
}

#[test]
fn parquet_is_read_as_pandas_and_others_save_it() {
    assert_eq!(field("pandas-index.parquet").unwrap().column("payload_bits"), [1000.0, 2000.0, 3000.0, 4000.0]);
    for file in ["pandas-filtered.parquet", "dated.parquet", "brotli.parquet"] {
        let (rows, stored) = (field(file).unwrap(), read_parquet(&repository("tests/field/points").join(file)).0);
        assert_eq!(&rows.batch["stations"], &stored["stations"], "{file}");
    }
    // M/M/1 at half load, with a service of 2 ms.
    let rows = Rows::of(&Sweep::from_file(repository("tests/field/sweeps/duration.toml")).unwrap(), &cpu());
    assert_close(rows.get("delay_s", 0), 0.004, 1e-12);
}

#[test]
fn any_arrow_type_is_a_label_and_a_duration_keeps_its_unit() {
    let slot = Arc::new(DurationNanosecondArray::from(vec![9_000])) as ArrayRef;
    let columns: [(&str, ArrayRef); 8] = [
        ("day", Arc::new(Date32Array::from(vec![365]))),
        ("at", Arc::new(TimestampSecondArray::from(vec![3600]).with_timezone("Europe/Warsaw"))),
        ("site", Arc::new(BinaryArray::from_vec(vec!["Łódź".as_bytes()]))),
        ("id", Arc::new(BinaryArray::from_vec(vec![&[0xff, 1]]))),
        ("hash", Arc::new(UInt64Array::from(vec![u64::MAX]))),
        ("floors", Arc::new(ListArray::from_iter_primitive::<Int32Type, _, _>([Some([Some(1), Some(2)])]))),
        ("stations", Arc::new(UInt8Array::from(vec![5]))),
        ("slot_us", slot.clone()),
    ];
    let labels = ["day", "at", "site", "id", "hash"];
    let mut sweep = Sweep::from_toml(&format!("model = 'dcf-saturated'\nlabels = {labels:?}")).unwrap();
    let rows = Rows::of(sweep.points(&RecordBatch::try_from_iter(columns).unwrap()).unwrap(), &cpu());
    assert_eq!(
        labels.map(|label| rows.text(label, 0)),
        ["1971-01-01", "1970-01-01T01:00:00Z", "Łódź", "ff01", "18446744073709551615"]
    );
    assert_eq!(rows.get("slot_us", 0), 9.0);

    let counted = RecordBatch::try_from_iter([("stations", slot.clone())]).unwrap();
    let refusal = Sweep::for_model("dcf-saturated").points(&counted).unwrap().plan().err().unwrap();
    assert_mentions(&refusal.to_string(), &["`stations`", "durations"]);
}
