package data

import "testing"

const twoHours = "2024-02-29T23:00:00 [0 1] [5 6]"

var timeCases = []readCase{
	{"date and clock", "d,c,y\n29.02.2024,23:00,5\n01.03.2024,0:00:00,6\n", "parts=d,c|unit=h", twoHours},
	{"twelve hours", "d,c,y\n2/29/2024,11:00 PM,5\n3/1/2024,12:00 AM,6\n", "parts=d,c|unit=h", twoHours},
	{"hours alone with AM", "d,c,y\n2/29/2024,11 PM,5\n3/1/2024,12am,6\n", "parts=d,c|unit=h", twoHours},
	{"24:00", "d,c,y\n2024-02-29,23:00,5\n2024-02-29,24:00,6\n", "parts=d,c|unit=h", twoHours},
	{"hours from 1 to 24", "d,h,y\n20240229,23,5\n20240229,24,6\n", "parts=d,h|unit=h", twoHours},
	{"hhmm", "d,c,y\n2024-02-29,2300,5\n2024-03-01,0,6\n", "parts=d,c|unit=h", twoHours},
	{"hhmmss", "d,c,y\n2024-02-29,230000,5\n2024-03-01,000000,6\n", "parts=d,c|unit=h", twoHours},
	{"a date at midnight", "d,c,y\n2024-02-29 00:00:00,23:00,5\n2024-03-01 00:00:00,00:00,6\n", "parts=d,c|unit=h",
		twoHours},
	{"a clock on a dummy day", "d,c,y\n2024-02-29,1899-12-31 23:00,5\n2024-03-01,1899-12-31 00:00,6\n",
		"parts=d,c|unit=h", twoHours},
	{"six parts", "Y,M,D,h,m,s,y\n2024,2,29,23,0,0,5\n2024,3,1,0,0,0,6\n", "parts=Y,M,D,h,m,s|unit=h", twoHours},
	{"three parts and a clock", "a,M,D,c,y\n24,Feb,29,23:00,5\n24,Mar,1,00:00,6\n", "parts=a,M,D,c|unit=h", twoHours},
	{"day of the year", "Year,DoY,Hour,y\n2024,60,23,5\n2024,61,0,6\n", "parts=Year,DoY,Hour|unit=h", twoHours},
	{"fractions of a day", "Year,DoY,y\n2024,60.95833,5\n2024,61,6\n", "parts=Year,DoY|unit=h", twoHours},
	{"year and month", "a,m,y\n2023,12,5\n2024,2,6\n", "parts=a,m|unit=month",
		"2023-12-01T00:00:00 [0 1 2] [5 NaN 6]"},
	{"years alone", "a,y\n1871,5\n1872,6\n", "parts=a|unit=year", "1871-01-01T00:00:00 [0 1] [5 6]"},
	{"a constant year", "m,d,y\n2,29,5\n3,1,6\n", "parts=2024,m,d", "2024-02-29T00:00:00 [0 1] [5 6]"},
	{"a day that is not", "a,m,d,y\n2023,2,29,5\n", "parts=a,m,d", `!d.csv:2: column "d": 29 is not a day`},
	{"the day first", "day,month,year,y\n1,2,2024,5\n", "parts=day,month,year", "!year, month, day"},
	{"the day first, and short years", "day,month,year,y\n1,2,24,5\n", "parts=day,month,year", "!year, month, day"},
	{"the day before the month", "a,day,month,y\n2024,1,2,5\n", "parts=a,day,month", "!year, month, day"},
	{"minutes for hours", "d,minute,y\n2024-01-01,5,5\n", "parts=d,minute", "!year, month, day"},
	{"a day of the month or the year", "a,day,y\n2024,60,5\n", "parts=a,day", "2024-02-29T00:00:00 [0] [5]"},
	{"weeks", "year,week,y\n2024,1,5\n2024,2,6\n", "parts=year,week", "!a formula"},
	{"quarters", "year,quarter,y\n2024,1,5\n2024,2,6\n", "parts=year,quarter", "!a formula"},
	{"quarters by formula", "year,q,y\n2024,1,5\n2024,2,6\n", "parts=year,3*q - 2|unit=3month",
		"2024-01-01T00:00:00 [0 1] [5 6]"},
	{"hours or minutes", "d,c,y\n2024-01-01,14.30,5\n", "parts=d,c", "!could be hours or hours.minutes"},
	{"a part is missing", "d,c,y\n2024-01-01,10:00,5\n2024-01-01,,6\n", "parts=d,c", "!d.csv:3"},
	{"milliseconds after a colon", "d,c,y\n2024-02-29,23:00:00:100,5\n", "parts=d,c", "2024-02-29T23:00:00.1 [0] [5]"},
	{"ordinal dates", "t,y\n2024-060T23:00,5\n2024-061T00:00,6\n", "time=t|unit=h", twoHours},
	{"compact ordinal dates", "t,y\n202406023,5\n202406100,6\n", "time=t|unit=h|format=%Y%j%H", twoHours},
	{"written quarters", "t,y\n2023Q4,5\n2024-Q1,6\n", "time=t|unit=3month", "2023-10-01T00:00:00 [0 1] [5 6]"},
	{"an offset and a name", "t,y\n2024-01-01 00:00:00 +0100 CET,5\n", "time=t", "2024-01-01T00:00:00+01:00 [0] [5]"},
	{"a counter in a list", "t,y\n1,5\n", "parts=t", "!1 is not a year in full"},
	{"serials without their origin", "d,c,y\n45351,23:00,5\n", "parts=d,c", "!set data.origin"},
	{"an origin for dates", "t,y\n2024-01-01,5\n", "time=t|origin=unix", "2024-01-01T00:00:00 [0] [5] !no effect"},
	{"a clock alone", "c,y\n10:00,5\n", "time=c", "!without a date"},

	{"unix", "t,y\n1709247600,5\n1709251200,6\n", "time=t|origin=unix|unit=h", "2024-02-29T23:00:00Z [0 1] [5 6]"},
	{"unix_ms", "t,y\n1709247600000,5\n1709247600100,6\n", "time=t|origin=unix_ms|unit=100ms",
		"2024-02-29T23:00:00Z [0 1] [5 6]"},
	{"nanoseconds", "t,y\n1709247600000000000,5\n1709251200000000000,6\n", "time=t/1e9|origin=unix|unit=h",
		"2024-02-29T23:00:00Z [0 1] [5 6]"},
	{"before 1970", "t,y\n-86400,5\n0,6\n", "time=t|origin=unix", "1969-12-31T00:00:00Z [0 1] [5 6]"},
	{"serials", "t,y\n45351.95833,5\n45352,6\n", "time=t|origin=spreadsheet|unit=h", twoHours},
	{"serials and a clock", "d;c;y\n45351;0,958333;5\n45352;0;6\n", "parts=d,c|origin=spreadsheet|unit=h", twoHours},
	{"serials of 1900", "t,y\n59,5\n61,6\n", "time=t|origin=spreadsheet", "1900-02-28T00:00:00 [0 1] [5 6]"},
	{"the day that never was", "t,y\n60,5\n", "time=t|origin=spreadsheet", "!60 is no date"},
	{"milliseconds as seconds", "t,y\n1709247600000,5\n", "time=t|origin=unix", "!is no date from data.origin"},
	{"seconds as serials", "t,y\n1709247600,5\n", "time=t|origin=spreadsheet", "!is no date from data.origin"},
	{"seconds as milliseconds", "t,y\n1709247600,5\n", "time=t|origin=unix_ms",
		"1970-01-20T18:47:27.6Z [0] [5] !the year 1970"},
	{"compact dates as seconds", "t,y\n202402292300,5\n", "time=t|origin=unix",
		"8383-11-16T02:58:20Z [0] [5] !the year 8383"},
	{"Julian days as serials", "t,y\n2460370,5\n", "time=t|origin=spreadsheet",
		"8636-04-05T00:00:00 [0] [5] !choose another origin"},
	{"a unit for numbers", "t,y\n1,5\n", "time=t|unit=h", "[1] [5] !data.time_unit has no effect"},

	{"a zone for the file", "t,y\n2024-03-31 01:00,5\n2024-03-31 03:00,6\n", "time=t|unit=h|zone=Europe/Berlin",
		"2024-03-31T01:00:00+01:00 [0 1] [5 6]"},
	{"the hour that comes twice", "t,y\n2024-10-27 02:00,5\n2024-10-27 02:00,6\n2024-10-27 03:00,7\n",
		"time=t|unit=h|zone=Europe/Berlin", "2024-10-27T02:00:00+02:00 [0 1 2] [5 6 7]"},
	{"that hour in a long table", "t,n,v\n2024-10-27 02:00,y,5\n2024-10-27 02:00,z,1\n2024-10-27 02:00,y,6\n" +
		"2024-10-27 02:00,z,2\n", "time=t|unit=h|zone=Europe/Berlin|long=n,v|observe=y z",
		"2024-10-27T02:00:00+02:00 [0 1] [5 1 6 2]"},
	{"that hour without a zone", "t,y\n2024-10-27 02:00,5\n2024-10-27 02:00,6\n", "time=t", "!set data.time_zone"},
	{"the hour that is skipped", "t,y\n2024-03-31 02:30,5\n", "time=t|zone=Europe/Berlin", "!skipped 2024-03-31 02:30"},
	{"a column of zones", "d,c,z,y\n2024-11-03,01:00,EDT,5\n2024-11-03,01:00,EST,6\n", "parts=d,c,z|unit=h",
		"2024-11-03T01:00:00-04:00 [0 1] [5 6]"},
	{"local days from an epoch", "t,y\n1711839600,5\n1711922400,6\n", "time=t|origin=unix|zone=Europe/Berlin",
		"2024-03-31T00:00:00+01:00 [0 1] [5 6]"},
}

func TestTimes(t *testing.T) { checkCases(t, timeCases) }

func TestDatesOfAbsentAndLaterSteps(t *testing.T) {
	for _, c := range []readCase{
		{"offsets", "2024-03-31T00:00+01:00,1\n2024-04-01T00:00+02:00,2\n", "",
			"2024-03-31T00:00:00+01:00 2024-04-01T00:00:00+02:00 2024-04-02T00:00:00+02:00"},
		{"a place", "2024-03-30,1\n2024-03-31,2\n", "zone=Europe/Berlin",
			"2024-03-30T00:00:00+01:00 2024-03-31T00:00:00+01:00 2024-04-01T00:00:00+02:00"},
		{"thirds of an hour", "2024-01-01 00:00,1\n2024-01-01 00:40,2\n", "unit=h|dt=0.333333333333",
			"2024-01-01T00:00:00 2024-01-01T00:20:00 2024-01-01T00:40:00"},
	} {
		if got := datesOf(must(load("t,y\n"+c.content, "time=t|"+c.keys)).Groups[0], 3); got != c.want {
			t.Errorf("%s: got %s", c.name, got)
		}
	}
}
