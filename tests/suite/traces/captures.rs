//! Which packets of a capture count: Wi-Fi's first attempts, and the filters.

use airsweep::TraceOptions;

use super::read;
use crate::support::assert_mentions;

const STATION: [u8; 6] = [0, 0, 0x5e, 0, 0x53, 1];
const ROUTER: [u8; 6] = [0, 0, 0x5e, 0, 0x53, 2];
const SNAP: [u8; 8] = [0xaa, 0xaa, 3, 0, 0, 0, 8, 0];

/// A packet each second.
fn pcap(link_type: u32, packets: &[Vec<u8>]) -> Vec<u8> {
    let mut file = [0xa1b2_c3d4, 0x0004_0002, 0, 0, 65_535, link_type].map(u32::to_le_bytes).concat();
    for (second, packet) in (0..).zip(packets) {
        file.extend([second, 0, packet.len() as u32, packet.len() as u32].map(u32::to_le_bytes).concat());
        file.extend(packet);
    }
    file
}

fn ipv4(protocol: u8, [from, to]: [u8; 2], ports: [u16; 2]) -> Vec<u8> {
    let header = [0x45, 0, 0, 28, 0, 0, 0, 0, 64, protocol, 0, 0, 192, 0, 2, from, 192, 0, 2, to];
    [&header[..], &ports[0].to_be_bytes(), &ports[1].to_be_bytes()].concat()
}

/// From the station to its access point.
fn wifi(kind: u8, flags: u8, body: &[u8]) -> Vec<u8> {
    let qos: &[u8] = if kind & 0x80 == 0 { &[] } else { &[0, 0] };
    [&[kind, flags | 1, 0, 0][..], &ROUTER, &STATION, &ROUTER, &[0, 0], qos, &SNAP, body].concat()
}

#[test]
fn only_the_first_attempts_of_data_frames_count() {
    let udp = ipv4(17, [1, 2], [5004, 5004]);
    let ack = [&[0xd4, 0, 0, 0][..], &STATION].concat();
    // Data, its retry, an ACK, a beacon, QoS data, a null frame, a QoS null frame, and encrypted data.
    let frames = [
        wifi(0x08, 0, &udp),
        wifi(0x08, 8, &udp),
        ack,
        wifi(0x80, 0, &[]),
        wifi(0x88, 0, &udp),
        wifi(0x48, 0, &[]),
        wifi(0xc8, 0, &[]),
        wifi(0x08, 0x40, &udp),
    ];
    // Two bitmaps, then padding, the timer and the flags.
    let radiotap = |flags: u8| [&[0, 0, 25, 0, 3, 0, 0, 0x80][..], &[0; 8], &[0x40; 8], &[flags]].concat();
    let behind = |radio: &[u8]| frames.iter().map(|frame| [radio, frame].concat()).collect::<Vec<_>>();
    for (link_type, radio) in [(105, vec![]), (127, radiotap(0)), (192, vec![0, 0, 8, 0, 105, 0, 0, 0])] {
        let capture = pcap(link_type, &behind(&radio));
        let trace = read(&capture, &TraceOptions::default()).unwrap();
        assert_eq!((trace.packets(), trace.seconds()), (3, 7.0));
        assert_mentions(&trace.notes()[0], &["1 retries", "4 frames with no data"]);
        // The radio's header is no part of a frame's size: the last two have 58 and 56 bytes.
        assert_eq!(read(&capture, &TraceOptions::default().frame_bytes(1)).unwrap().arrival_rate(), 114.0 / 7.0);
        assert_eq!(read(&capture, &TraceOptions::default().source("00:00:5E:00:53:01")).unwrap().packets(), 3);
        let by_port = read(&capture, &TraceOptions::default().port(5004)).unwrap();
        assert_eq!(by_port.packets(), 2);
        assert_mentions(&by_port.warnings()[0], &["1 packets", "encrypted"]);
    }
    let all_damaged = read(pcap(127, &behind(&radiotap(0x40))), &TraceOptions::default());
    assert_mentions(&all_damaged.unwrap_err().to_string(), &["no packets are left", "8 damaged"]);
}

#[test]
fn filters_choose_by_address_port_and_protocol() {
    let ethernet = |kind: &[u8], body: &[u8]| [&ROUTER[..], &STATION, kind, body].concat();
    let address = |last: u8| [&[0x20, 1, 0x0d, 0xb8][..], &[0; 11], &[last]].concat();
    // A hop-by-hop header stands before UDP's.
    let ipv6 =
        [&[0x60, 0, 0, 0, 0, 12, 0, 64][..], &address(1), &address(2), &[17, 0, 0, 0, 0, 0, 0, 0, 0, 53, 1, 187]]
            .concat();
    let mut later_fragment = ipv4(17, [1, 200], [53, 53]);
    later_fragment[7] = 9;
    let capture = pcap(
        1,
        &[
            ethernet(&[8, 0], &ipv4(6, [1, 2], [50_000, 443])),
            ethernet(&[8, 0], &ipv4(6, [2, 1], [443, 50_000])),
            ethernet(&[0x81, 0, 0, 7, 8, 0], &ipv4(17, [3, 1], [53, 50_001])),
            ethernet(&[8, 0], &ipv4(1, [1, 200], [443, 53])),
            ethernet(&[8, 0], &later_fragment),
            ethernet(&[0x86, 0xdd], &ipv6),
            ethernet(&[8, 6], &[0; 28]),
        ],
    );
    let all = TraceOptions::default;
    for (options, packets) in [
        (all(), 7),
        (all().address("192.0.2.2"), 2),
        (all().source("192.0.2.1"), 3),
        (all().destination("192.0.2.128/25"), 2),
        (all().address("2001:db8::/32"), 1),
        (all().destination("00-00-5e-00-53-02"), 7),
        (all().port(443), 3),
        (all().port(53), 2),
        (all().protocol("UDP"), 3),
        (all().protocol("icmp"), 1),
        (all().protocol("arp"), 1),
        (all().protocol("6").source("192.0.2.2").port(443), 1),
        (all().protocol("udp").first(2), 2),
    ] {
        let trace = read(&capture, &options).unwrap();
        assert_eq!((trace.packets(), trace.warnings().len()), (packets, 0), "{options:?}");
    }
    for (options, cause) in [
        (all().port(22), "the filters left out 7"),
        (all().address("192.0.2.1/33"), "--address must be like"),
        (all().protocol("tpc"), "tcp"),
    ] {
        assert_mentions(&read(&capture, &options).unwrap_err().to_string(), &[cause]);
    }
    assert_mentions(&read("1\n2\n", &all().port(22)).unwrap_err().to_string(), &["pcap"]);
}

#[test]
fn filters_see_through_every_usual_link() {
    let cooked = |length: usize, at: usize| (0..length).map(|place| if place == at { 8 } else { 0 }).collect();
    for (link_type, header) in
        [(0, vec![2, 0, 0, 0]), (9, vec![0, 0x21]), (101, vec![]), (113, cooked(16, 14)), (276, cooked(20, 0))]
    {
        let packets = [80, 443, 80].map(|port| [header.clone(), ipv4(6, [1, 2], [9, port])].concat());
        let trace = read(pcap(link_type, &packets), &TraceOptions::default().port(80)).unwrap();
        assert_eq!((trace.packets(), trace.seconds()), (2, 2.0), "link {link_type}");
    }
}

#[test]
fn a_packet_may_be_cut_anywhere() {
    let whole = [&[0, 0, 9, 0, 2, 0, 0, 0, 0][..], &wifi(0x88, 0, &ipv4(17, [1, 2], [7, 7]))].concat();
    let cuts: Vec<Vec<u8>> = (0..=whole.len()).map(|length| whole[..length].to_vec()).collect();
    assert_eq!(read(pcap(127, &cuts), &TraceOptions::default().port(7)).unwrap().packets(), 1);
}

#[test]
fn filters_see_through_pppoe_and_mpls() {
    let (pppoe, mpls) = ([0x88, 0x64, 0x11, 0, 0, 1, 0, 30, 0, 0x21], [0x88, 0x47, 0, 1, 0, 64, 0, 2, 1, 64]);
    for wrapping in [pppoe.to_vec(), mpls.to_vec(), [&[0x81, 0, 0, 7][..], &pppoe].concat()] {
        let packet = |port| [&ROUTER[..], &STATION, &wrapping, &ipv4(6, [1, 2], [50_000, port])].concat();
        let mut packets = [443, 80, 443].map(packet).to_vec();
        packets.extend((12..12 + wrapping.len()).map(|length| packet(443)[..length].to_vec()));
        assert_eq!(read(pcap(1, &packets), &TraceOptions::default().port(443)).unwrap().packets(), 2);
    }
}

#[test]
fn a_retry_counts_if_its_sequence_number_is_new() {
    let frame = |(number, flags): (u16, u8)| {
        let mut frame = wifi(0x88, flags, &[]);
        frame[22..24].copy_from_slice(&(number << 4).to_le_bytes());
        frame
    };
    let count = |frames: Vec<(u16, u8)>| {
        read(pcap(105, &frames.into_iter().map(frame).collect::<Vec<_>>()), &TraceOptions::default()).unwrap().packets()
    };
    // An aggregate of 1 to 3, of which the capture missed 2, and the retries of 1 and 2.
    assert_eq!(count(vec![(1, 0), (3, 0), (1, 8), (2, 8), (2, 8), (4, 0)]), 4);
    // The numbers come round again.
    assert_eq!(count((0..4096).map(|number| (number, 0)).chain([(0, 8), (4095, 8)]).collect()), 4097);
}

#[test]
fn later_fragments_go_with_their_first_in_any_order() {
    let fragment = |identification: u8, offset: u8, port: u16| {
        let mut packet = ipv4(17, [1, 2], [9, port]);
        packet[5..8].copy_from_slice(&[identification, if offset == 0 { 0x20 } else { 0 }, offset]);
        packet
    };
    let packets = [
        fragment(1, 0, 7),
        fragment(2, 0, 8),
        fragment(1, 9, 8),
        fragment(2, 9, 7),
        fragment(3, 9, 8),
        fragment(3, 0, 7),
    ];
    let trace = read(pcap(101, &packets), &TraceOptions::default().port(7)).unwrap();
    assert_eq!((trace.packets(), trace.seconds()), (4, 5.0));

    let of_ipv6 = |offset: u8, port: u8| {
        [&[0x60, 0, 0, 0, 0, 12, 44, 64][..], &[1; 32], &[17, 0, 0, offset + 1, 0, 0, 0, 5, 0, 9, 0, port]].concat()
    };
    let capture = pcap(101, &[of_ipv6(0, 7), of_ipv6(8, 8), of_ipv6(16, 8)]);
    assert_eq!(read(capture, &TraceOptions::default().port(7)).unwrap().packets(), 3);
}

#[test]
fn a_packet_that_two_interfaces_saw_counts_once() {
    // Each is an interface, the milliseconds, the identification and the hops that are left.
    let sightings = [
        (0, 0, 1, 64),
        (1, 1, 1, 63),
        (0, 10, 2, 64),
        (0, 11, 2, 64),
        (1, 12, 2, 63),
        (1, 20, 3, 64),
        (1, 5000, 1, 64),
    ];
    let packet = |identification: u8, hops: u8| {
        let mut packet = ipv4(17, [1, 2], [7, 7]);
        (packet[5], packet[8]) = (identification, hops);
        packet
    };
    let words = |words: &[u32]| words.iter().flat_map(|word| word.to_le_bytes()).collect::<Vec<u8>>();
    let mut pcapng =
        words(&[0x0a0d_0d0a, 28, 0x1a2b_3c4d, 1, u32::MAX, u32::MAX, 28, 1, 20, 101, 0, 20, 1, 20, 101, 0, 20]);
    let mut cooked = pcap(276, &[]);
    for (interface, ms, identification, hops) in sightings {
        pcapng.extend(
            [words(&[6, 56, interface, 0, ms * 1000, 24, 24]), packet(identification, hops), words(&[56])].concat(),
        );
        let header = [&[8, 0, 0, 0][..], &interface.to_be_bytes(), &[0; 12]].concat();
        cooked.extend([words(&[ms / 1000, ms % 1000 * 1000, 44, 44]), header, packet(identification, hops)].concat());
    }
    for capture in [pcapng, cooked] {
        let trace = read(capture, &TraceOptions::default()).unwrap();
        assert_eq!(trace.packets(), 5);
        assert_mentions(&trace.notes()[0], &["2 packets that another interface had seen"]);
    }
}

#[test]
fn a_large_packet_of_tcp_may_be_several_frames() {
    let capture =
        |protocol| pcap(101, &[60, 2948, 60].map(|size| [ipv4(protocol, [1, 2], [7, 7]), vec![0; size - 24]].concat()));
    assert_mentions(
        &read(capture(6), &TraceOptions::default()).unwrap_err().to_string(),
        &["2948 bytes", "--frame-bytes"],
    );
    assert_eq!(read(capture(6), &TraceOptions::default().frame_bytes(1500)).unwrap().arrival_rate(), 1.5);
    assert_eq!(read(capture(17), &TraceOptions::default()).unwrap().arrival_rate(), 1.0);
}
