//! What a spreadsheet or a script leaves in a points file or a section's file, beside the data.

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
fn totals_are_left_out_with_a_note() {
    for totals in [
        "TOTAL (2 sites),15,0.3",
        "Totale,15,0.3",
        "**Total**,15,0.15",
        ",15,0.3",
        "Total,15,0.3\nAverage,7,0.15\nMax,10,0.2",
        "Mean,7.5,0.15\nTotal,15,0.3",
        "Total,15,0.3\n\nSource: survey 2024,,",
    ] {
        assert_same(POINTS, SITES, &format!("{SITES}{totals}\n"), &["table.csv:4", "left out"]);
    }
    let grouped = format!("{SITES}Hall Total,15,0.3\nc,7,0.4\nSubtotal,7,0.4\nGrand Total,22,0.7\n");
    assert_same(POINTS, &format!("{SITES}c,7,0.4\n"), &grouped, &["csv:4", "csv:6", "csv:7"]);
}

#[test]
fn a_row_that_may_be_a_point_stays() {
    for rows in ["low,10,0.1\nhigh,10,0.9\naverage,10,0.3", "low,5,0.1\nhigh,15,0.9\naverage,10,0.3"] {
        let kept = plan(POINTS, &format!("site,stations,load\n{rows}\n")).unwrap();
        assert_eq!(kept.points(), 3);
        assert_mentions(&kept.warnings().concat(), &["`average` is solved as a point"]);
    }
    for last in ["c,15,0.3", ",15,0.4", "max,10,0.2"] {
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
