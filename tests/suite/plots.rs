use crate::support::*;

fn results() -> Folder {
    let folder = Folder::new();
    folder.write("cases.csv", "site,stations\n<b>&lab,10\nhall,100\n");
    folder.write("sweep.toml", "model = 'dcf-poisson'\npoints = 'cases.csv'\nlabels = ['site']\n[parameters]\nbuffer = [2, 10]\nload = { from = 0, to = 1, count = 400 }");
    folder.run(&["run", "sweep.toml", "-o", "out.parquet"]).exits(0);
    folder
}

/// The picture's text, and the warnings.
fn plot(folder: &Folder, more: &[&str]) -> (String, String) {
    let warnings = folder.run(&[&["plot", "out.parquet", "-o", "plot.svg", "--overwrite"], more].concat()).exits(0).err;
    let svg = std::fs::read_to_string(folder.path("plot.svg")).unwrap();
    let mut reader = quick_xml::Reader::from_str(&svg);
    while reader.read_event().unwrap() != quick_xml::events::Event::Eof {}
    (svg, warnings)
}

#[test]
fn lines_have_units_a_legend_and_the_band() {
    let folder = results();
    let (svg, warnings) = plot(
        &folder,
        &["-x", "load", "-y", "delay_s", "--log-y", "--by", "site", "--where", "buffer == 10", "--title", "a < b"],
    );
    assert_mentions(
        &svg,
        &["Mean delay (s)", "site = &lt;b&gt;&amp;lab", "site = hall", "bistable", "a &lt; b", "\n0.01\n"],
    );
    assert_eq!(warnings, "");
    let (svg, _) = plot(&folder, &["-x", "load", "-y", "delay_s", "--where", "site != 'hall' and buffer == 2"]);
    assert!(!svg.contains("bistable") && svg.contains("Mean delay (ms)"));
}

#[test]
fn a_straight_line_is_drawn_straight() {
    let (svg, _) = plot(&results(), &["-x", "load", "-y", "load", "--where", "stations == 10 and buffer == 2"]);
    let line = svg.lines().filter_map(|line| line.split("points=\"").nth(1)).max_by_key(|points| points.len()).unwrap();
    let pairs = line.split(' ').filter_map(|pair| pair.split_once(','));
    let points: Vec<(f64, f64)> = pairs.map(|(x, y)| (x.parse().unwrap(), y.parse().unwrap())).collect();
    let (first, last) = (points[0], points[points.len() - 1]);
    assert!(points.len() == 400 && last.0 - first.0 > 700.0 && first.1 - last.1 > 400.0);
    assert!(
        points.iter().all(|(x, y)| (first.1 + (x - first.0) * (last.1 - first.1) / (last.0 - first.0) - y).abs() < 2.0)
    );
}

#[test]
fn what_else_varies_and_what_is_not_drawn_are_named() {
    let folder = results();
    assert_mentions(&plot(&folder, &["-x", "load", "-y", "delay_s", "--by", "stations"]).1, &["`buffer` still varies"]);
    assert_mentions(
        &plot(&folder, &["-x", "load", "-y", "buffer", "--color", "delay_s"]).1,
        &["`stations` still varies", "mean"],
    );
    assert_mentions(
        &plot(&folder, &["-x", "load", "-y", "delay_s", "--log-x", "--by", "stations,buffer"]).1,
        &["4 of 1600 rows"],
    );
    assert_eq!(plot(&folder, &["-x", "throughput_mbps", "-y", "delay_s", "--by", "stations,buffer"]).1, "");
}

#[test]
fn a_heat_map_is_a_png_of_the_size_asked_for() {
    let folder = results();
    let arguments = [
        "plot",
        "out.parquet",
        "-x",
        "load",
        "-y",
        "site",
        "--color",
        "delay_s",
        "--log-color",
        "-o",
        "map.png",
        "--width",
        "640",
        "--height",
        "400",
    ];
    folder.run(&arguments).exits(0);
    let mut reader =
        png::Decoder::new(std::io::Cursor::new(std::fs::read(folder.path("map.png")).unwrap())).read_info().unwrap();
    let mut pixels = vec![0; 640 * 400 * 3];
    let frame = reader.next_frame(&mut pixels).unwrap();
    assert_eq!((frame.width, frame.height), (640, 400));
    // Viridis runs from dark blue to yellow, and the delay rises with the load.
    let green_at = |x: usize| pixels[(120 * 640 + x) * 3 + 1];
    assert!(green_at(100) < 60 && green_at(470) > 200);
    assert_mentions(&folder.run(&arguments).exits(2).err, &["--overwrite"]);
}

#[test]
fn bad_requests_are_refused() {
    let folder = results();
    let cases: [(&[&str], &str); 6] = [
        (&["-y", "delay_s", "-o", "a.svg", "--by", "Window"], "`window` is 32 at every point"),
        (&["-y", "delay_s", "-o", "a.svg", "--where", "buffer == 2 and window == 32"], "--where: `window` is 32 at"),
        (&["-y", "delay", "-o", "a.svg"], "did you mean `delay_s`"),
        (&["-y", "delay_s", "-o", "a.jpg"], ".svg or .png"),
        (&["-y", "delay_s", "-o", "a.svg", "--where", "load > 9"], "no row"),
        (&["-y", "delay_s", "-o", "a.svg", "--by", "load"], "more than 24 lines"),
    ];
    for (more, part) in cases {
        assert_mentions(&folder.run(&[&["plot", "out.parquet", "-x", "load"], more].concat()).exits(2).err, &[part]);
    }
}

#[test]
fn csv_results_and_a_limit_of_none_plot_as_parquet_does() {
    let folder = Folder::new();
    folder.write("cases.csv", "site,retry_limit\na,1\nb,none\n");
    folder.write(
        "sweep.toml",
        "model = 'dcf-saturated'\npoints = 'cases.csv'\nlabels = ['site']\nparameters.stations = [2, 5, 9]",
    );
    for out in ["out.csv", "out.parquet"] {
        folder.run(&["run", "sweep.toml", "-o", out]).exits(0);
        let plot = [
            "plot",
            out,
            "-x",
            "stations",
            "-y",
            "drop_prob",
            "-o",
            "a.svg",
            "--overwrite",
            "--by",
            "retry_limit",
            "--where",
            "retry_limit > 3",
        ];
        assert_mentions(&folder.run(&plot[..9]).exits(0).err, &["`retry_limit` still varies"]);
        folder.run(&plot).exits(0);
        assert_mentions(&std::fs::read_to_string(folder.path("a.svg")).unwrap(), &["retry_limit = none"]);
    }
}

#[test]
fn captions_can_be_replaced_and_rows_can_be_marked() {
    let folder = results();
    let line = ["-x", "load", "-y", "delay_s", "--where", "site == 'hall' and buffer == 10"];
    let (svg, _) =
        plot(&folder, &[&line[..], &["--limit=20", "--x-label=Offered load", "--y-label=Latency (s)"]].concat());
    assert_mentions(&svg, &["Offered load", "Latency (s)", "limit", "caution", "\n20\n"]);
    assert_mentions(&plot(&folder, &[&line[..], &["--limit=20", "--y-label=Latency (ms)"]].concat()).0, &["\n20000\n"]);

    // Of the four, the second is beaten by the first.
    folder.write("out.csv", "cost,rate\n1,5\n2,4\n4,9\n3,7\n");
    folder
        .run(&["plot", "out.csv", "-x", "cost", "-y", "rate", "--minimize=cost", "--maximize=rate", "-o", "front.svg"])
        .exits(0);
    let svg = std::fs::read_to_string(folder.path("front.svg")).unwrap();
    assert_mentions(&svg, &["Pareto front", "\ncost\n"]);
    // The legend has a ring too.
    assert_eq!(svg.matches("r=\"6\"").count(), 3 + 1);
}

#[test]
fn a_heat_maps_ticks_are_the_values_that_were_swept() {
    let (svg, _) =
        plot(&results(), &["-x", "stations", "-y", "buffer", "--color", "throughput_mbps", "--where=load == 1"]);
    let ticks: Vec<&str> = svg.lines().filter(|line| line.parse::<f64>().is_ok()).take(4).collect();
    assert_eq!(ticks, ["2", "10", "10", "100"]);
    assert_mentions(&svg, &["Buffer (frames)", "Throughput (Mbit/s)"]);
}

#[test]
fn a_simulation_is_points_with_intervals_under_its_models_line() {
    let folder = Folder::new();
    folder.write("model.toml", "model = 'dcf-saturated'\nparameters.stations = { from = 2, to = 20 }");
    folder.write(
        "sim.toml",
        "model = 'dcf-sim'\nparameters = { stations = [2, 10, 20], buffer = 2, load = 2, seconds = 1 }",
    );
    folder.run(&["run", "model.toml", "-o", "out.parquet"]).exits(0);
    folder.run(&["run", "sim.toml", "-o", "sim.parquet"]).exits(0);
    let (svg, warnings) = plot(&folder, &["sim.parquet", "-x", "stations", "-y", "throughput_mbps"]);
    assert_eq!(warnings, "");
    let drawn = |shape: &str| svg.lines().filter(|line| line.starts_with(shape) && line.contains("#0072B2")).count();
    // Three points and their key; three intervals and one line.
    assert_eq!((drawn("<circle"), drawn("<polyline")), (3 + 1, 3 + 1), "{svg}");
}
