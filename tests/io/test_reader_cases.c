// Ranks: 5
// Small files, each with the matrix or the message that it must give on any number of ranks.
#include <string.h>

#include "support/harness.h"
#include "support/reading.h"

// A dataset is expected as "names | row; row", with each row's target and extras last. An imputed
// number has a star, and a label that was text is "text".
// A message is expected as a part of it after "!", and a note as a part of it.
typedef struct {
    const char *file, *expected;
    ReadOptions options;
    const char *second, *targets; // further files
    const char *predicted;        // a file to read with the schema of the first
    const char *note;
} Case;

// Most cases give only a file and what it is expected to give.
#pragma GCC diagnostic ignored "-Wmissing-field-initializers"

#define BANNER "%%MatrixMarket matrix "

static const Case TABLES[] = {
    {"a,y\n1,2", "a | 1 2"},
    {"a,b,y\n1,2,3\n", "b y | 2 3 1", .options.target = " A"},
    {"a,w,b,y\n1,2,x,3\n", "a | 1 3 2", .options = {.extras = {"w"}, .ignore = "3"}},
    {"1,2,3\n4,5,6\n", "x2 | 3 1; 6 4", .options = {.target = "1", .ignore = "2"}},
    {"# a b y\n1 2 3\n# note\n#more\n4 5 6\n", "a b | 1 2 3; 4 5 6"},
    {"sep=;\na;y\n1,5;2\n", "a | 1.5 2", .note = "decimal comma"},
    {"a,y\n\"1,5\",2\n", "a | 1.5 2"},
    {"a,y\n\"1,234\",2\n", "a | 1234 2", .options.decimal = "point"},
    {"Report,,\nDate:,today,\n,,\na,b,y\n1,2,3\n", "a b | 1 2 3", .note = "starts on line 4"},
    {"Run 4 of 9\nat 20 C and 1 bar\nData: a y\n1 2\n3 4\n", "a | 1 2; 3 4"},
    {"Our data\na y\n1 2\n", "a | 1 2", .note = "starts on line 2"},
    {"7 7 7\na y\n1 2\n", "a | 1 2", .options.skip_lines = 1},
    {",0,1\n0,5,6\n1,7,8\n", "0 | 5 6; 7 8"},
    {"0,1,2,3\n.5,.5,.5,.5\n", "0 1 2 | 0.5 0.5 0.5 0.5", .note = "column names"},
    {"0,1,2,3\n4,5,6,7\n", "0 1 2 | 4 5 6 7", .options.header = "yes"},
    {"\"1\" 5 6\n\"2\" 7 8\n\"3\" 9 9\n", "x1 | 5 6; 7 8; 9 9"},
    {"index,a,y\n4,1,2\n0,3,4\n2,5,6\n", "a | 1 2; 3 4; 5 6", .note = "row names"},
    {"a,,y\n1,,2\n", "a | 1 2"},
    {"a,a,y\n1,2,3\n", "a a.1 | 1 2 3", .note = "repeat"},
    {"c,y\n5\" pipe,1\nrod,2\n", "c=rod | 0 1; 1 2"},
    {"c,y\n10,1\n9.0,2\n9,3\n", "c=10 | 1 1; 0 2; 0 3", .options.categorical = "c"},
    {"c,y\n1,1\nb,2\nb,3\n", "c=b | 0 1; 1 2; 1 3"},
    {"c,y\na,?\nb,1\nc,2\n", "c=c | 0 1; 1 2", .options.missing = MISSING_DROP,
     .note = "1 of 3 rows"},
    {"a,y\n1,yes\n2,no\n", "a | 1 1; 2 0", .options.class_target = true},
    {"c,y\n\xe1\xe2,1\n\xe0\xe1,2\n", "c=\xd0\xb1\xd0\xb2 | 1 1; 0 2",
     .options.encoding = "cp1251"},
    {"c,y\n\xc3\xa9\xc3\xa0,1\n\xe9\xc3\xa0,2\ne\xcc\x81\xe0,3\n\x80,4\n",
     "c=\xe2\x82\xac | 0 1; 0 2; 0 3; 1 4", .note = "Windows-1252"},
    {"a,b,y\n1,2,3\n", "a b | 1 2 3; 4 5 6", .second = "Y;B;A\n6;5;4\n"},
    {"a,b\n1,2\n3,4\n5,6\n", "a b | 1 2 1; 5 6 0", .targets = "class\nyes\nNA\nno\n",
     .options = {.missing = MISSING_DROP, .class_target = true}},
};

static const Case FAULTY_TABLES[] = {
    {"", "!no rows"},
    {"a,y\n", "!no rows"},
    {"a,y\n1,2\n\n# c\n3,4\n5,oops\n6,7\n8,bad\n9,1\n", "!line 6, column 2 (y): 'oops'"},
    {"c,y\n\"a\r\nb\r\",1\r\nc,\r\n", "!line 5, column 2 (y): the value is missing"},
    {"a,y\nx,1\n2,2\n3,\n4,4\n", "!line 2, column 1 (a): 'x' is not a number"},
    {"a,y\n1,2\n3\n4,5\n6,7\n", "!line 3: 1 cell, where"},
    {"a,y\n1,2\n3,4,5\n6,7\n", "!line 3: 3 cells"},
    {"1,2\n3,4,5\n6,7,8\n9,1,2\n", "!line 1: 2 cells"},
    {"a,b\n1,2,3\n1,5,6\n", "!line 1: the header has 2 names"},
    {"a,y\n1,2\n\"3,4\n5,6\n", "!line 3, column 1 (a): the quote"},
    {"a,y\n1,2\n1e999,3\n", "!line 3, column 1 (a): the value is infinite",
     .options.missing = MISSING_DROP},
    {"a,w,y\n1,1,2\n3,-1,4\n", "!line 3, column 2 (w): the weight -1", .options.extras = {"w"}},
    {"1,abc,3\n4,5,6\n7,8,9\n", "!--header"},
    {"0,1,2,3\n4,5,6,7\n", "!--header"},
    {"a\ty\n1,234\t1\n5\t2\n6\t3\n", "!--decimal"},
    {"a;y\n1,5;1\n2,5;2\n1.234;3\n", "!line 4, column 1 (a)"},
    {"a,y\nkg,m\n1,2\n3,4\n", "!line 2, column 1 (a): 'kg'"},
    {"a,y\n$1,2\n2%,3\n$1,4\n", "!units or marks"},
    {"d,y\n2024-01-31,1\n2024-01-31,2\n", "!dates or times; leave it out with --ignore"},
    {"n,y\nA1,1\nB2,2\nC3,3\nD4,4\nE5,5\nF6,6\n", "!identifiers do; leave it out"},
    {"c,y\nmale,1\nmale,2\nMale,3\nfemale,4\n", "!line 4, column 1 (c): 'Male'"},
    {",a,y\np,1,2\nq,3,4\nTotal,4,6\n", "!line 4: the last row"},
    {"a,y\n1,no\n2,yes\n", "!--loss logistic"},
    {"a,y\n1,no\n2,yes\n3,no\n4,eh\n5,yes\n", "!line 5, column 2 (y): 'eh'",
     .options.class_target = true},
    {"a,b,y\n1,,2\n", "!'b' has no values", .options.missing = MISSING_DROP},
    {"a,b,y\n1,,2\n,3,4\n", "!every row", .options.missing = MISSING_DROP},
    {"age,price\n1,2\n", "!did you mean 'price'?", .options.target = "prize"},
    {"ab,AB,y\n1,2,3\n", "!several columns", .options.target = "Ab"},
    {"a,y\n1,2\n", "!another role", .options = {.target = "y", .ignore = "y"}},
    {"a,y\n1,2\n", "!--separator takes", .options.separator = "7"},
    {"a,y\n1,2\n", "!'klingon' is not known", .options.encoding = "klingon"},
    {"a,y\n1,2\n", "!fd/201, line 3, column 1 (a)", .second = "a,y\n3,4\n?,5\n"},
    {"a,y\n1,2\n", "!no column 'a'", .second = "b,y\n3,4\n"},
    {"a,y\n1,2\n", "!one format", .second = "1 1:2\n"},
    {"a\n1\n2\n", "!has 2 rows, but", .targets = "1\n2\n3\n"},
    {"PK\x03\x04", "!.xlsx"},
};

// No row, name or digit may go astray, and a line that is left out is counted.
static const Case MISREADS[] = {
    {"land,1995,2005,2020\np,1.5,2,3\nq,4,5.5,6\n", "1995 2005 | 1.5 2 3; 4 5.5 6",
     .options.ignore = "1"},
    {"2020,2010,1970\n7,8,9\n1,2,3\n", "2020 2010 | 7 8 9; 1 2 3", .note = "column names"},
    {"land,2019\np,3.5\nq,4\n", "!--header"},
    {"land,1990,2000\np,1200,2500\nq,3100,1500\n", "!--header"},
    {"dose,10,20,50\np,.1,.2,.3\nq,.4,.5,.6\nr,.7,.8,.9\ns,.1,.5,.9\n", "!--header"},
    {"1950,1990\n1931,2001\n1944,1987\n", "x1 | 1950 1990; 1931 2001; 1944 1987"},
    {"a;y\n1;250.000\n2;950\n", "!line 2, column 2 (y): every point"},
    {"a;y\n1;250.000\n2;950\n", "!\n    --decimal comma"},
    {"a;y\n1;250.000\n2;950\n", "a | 1 250000; 2 950", .options.decimal = "comma"},
    {"a;y\n1;250.000\n2;120.500\n", "!--decimal point if it does not", .options.automatic = true},
    {"a;y\n0.125;250.000\n2;950\n", "a | 0.125 250; 2 950"},
    {"a;y\n1;1.250.000\n2;950\n3;7\n", "!\n    --decimal comma"},
    {"c,a,y\n# 1,1,2\nno,3,4\n# 1,5,6\n# a note, of three, cells\nno,7,8\n",
     "c=no a | 0 1 2; 1 3 4; 0 5 6; 1 7 8", .note = "left out 1 comment line"},
    {"c,y\n# 1,2\n# 2,3\n# 1,4\n", "c=# 2 | 0 2; 1 3; 0 4"},
    {"# 1,2\nno,3\nno,4\n", "x1=no | 0 2; 1 3; 1 4"},
    {"a,y\n1,2\n# 3,4\n#note\n6,7\n", "a | 1 2; 6 7", .note = "left out 2 comment lines"},
    {"# of beds,y\n1,2\n", "# of beds | 1 2"},
    {"# of beds,y\n1,2\n3,4\n", "# of beds | 1 2; 3 4", .options.header = "yes"},
    {"# a,# b,y\n1,2,3\n", "# a # b | 1 2 3"},
    {"# beds,a,y\n1,2,3\n", "a y | 2 3 1", .options.target = "# beds"},
    {"a,y\n1,2\n,\n,\n3,4\n", "a | 1 2; 3 4", .note = "left out 2 lines of empty cells"},
    {"Title\n# by us\n\na,y\n1,2\n", "a | 1 2", .note = "left out 2 lines above"},
    {"x\n\ny\na,y\n1,2\n", "a | 1 2", .options.skip_lines = 3, .note = "left out 2 lines"},
    {"1 1:2\n# c\n3 1:4\n", "x1 | 2 1; 4 3", .note = "left out 1 comment line"},
    {"a,b\n1,2\n,\n3,4\n", "a b | 1 2 7; 3 4 9", .options.missing = MISSING_DROP,
     .targets = "7\n8\n9\n"},
    {"y,c\n1,no\n2,not", "c=not | 0 1; 1 2", .options = {.target = "y", .encoding = "CP1258"}},
    {"1 123456789012345678901:1\n", "!the index 123456789012345678901 exceeds"},
    {BANNER "coordinate real general\n2 2 1\n1 99999999999999999999 1\n",
     "!(1, 99999999999999999999)"},
};

static const Case VALUES[] = {
    {"a,y\n12.5%,$2.10\n-3 %,\"-$1,200\"\n0%,($7)\n", "a | 12.5 2.1; -3 -1200; 0 -7",
     .note = "mark %"},
    {"a;y\n1,5 \xe2\x82\xac;1\n2 \x80;2\n", "a | 1.5 1; 2 2"},
    {"$1,5%\n$2,6%\n", "x1 | 1 5; 2 6"},
    {"10%,50%,y\n1,2,3\n", "10% 50% | 1 2 3"},
    {"a,y\n5%,1\n6,2\n7,3\n", "!'5%' is not a number"},
    {"a,y\n5%,1\n5%,2\n7%,3\n", "a=7% | 0 1; 0 2; 1 3", .options.categorical = "a"},
    {"c,y\n(1) No,1\n(2) Yes,2\n", "c=(2) Yes | 0 1; 1 2"},
    {"c,y\n1. Low,1\n2. High,2\n", "c=2. High | 0 1; 1 2"},
    {"\"c\",\"y\"\n\"7\\\"\",1\n\"\\\"a\\\",b\",2\n\"\\\"\\\"\",3\n",
     "c=\"a\",b c=7\" | 0 1 1; 1 0 2; 0 0 3"},
    {"c,d,y\n\"a\\\",\"b\",1\n\"b\\\",\"b\",2\n", "c=b\\ | 0 1; 1 2"},
    {"a,c,y\n1,p,1\n,,2\n4,q,3\n9,q,\n", "a c=q c=(missing) | 1 0 0 1; 2.5* 0 1 2; 4 1 0 3",
     .options.missing = MISSING_IMPUTE, .note = "1 in 'y'"},
    {"1 1:nan 2:1\n2 1:3\n3 2:1\n", "x1 x2 | 1.5* 1 1; 3 0 2; 0 1 3",
     .options.missing = MISSING_IMPUTE},
    {"c,y\nDE,1\nNA,2\n", "c=NA | 0 1; 1 2", .options.missing_values = ""},
    {"a,y\n1,1\n-99.0,2\n-,3\n4,4\n", "a | 1 1; 4 4",
     .options = {.missing_values = "-99,-", .missing = MISSING_DROP}},
    {"1 1:-99\n2 1:3\n", "x1 | 3 2", .options = {.missing_values = "-99", .missing = MISSING_DROP}},
    {"c,y\np,1\nq,2\n", "c=p c=q | 1 0 1; 0 1 2", .options.all_levels = true},
};

#define FAULTS                                                                                     \
    "who,day,a,b,y\nA,2031-01-01,1,,1\nB,2031-01-02,2,4,2\nC,2031-01-03,-,4,3\n"                   \
    "D,2031-01-04,3,,4\nE,2031-01-05,4,4,5\nF,2031-01-06,5,4,6\n"

static const Case REFUSALS[] = {
    {FAULTS, "!column 1 (who)"},
    {FAULTS, "!column 2 (day)"},
    {FAULTS, "!line 4, column 3 (a): '-'"},
    {FAULTS, "!column 4 (b): the value is missing in 2 of 6 rows"},
    {FAULTS, "!\n    --ignore who,day --missing-values -,NA --missing impute"},
    {FAULTS, "a b | 1 4* 1; 2 4 2; 3* 4 3; 3 4* 4; 4 4 5; 5 4 6", .options.automatic = true,
     .note = "--auto adds --ignore who,day"},
    {"\"it's, x\",a,y\n,1,2\n", "!\n    --ignore '\"it'\\''s, x\"'"},
    {"1,,2\n3,,4\n", "!\n    --ignore 2"},
    {"a,y\n1,\n2,3\n", "!\n    --missing drop"},
    {"a,y\n0,1\n1,2\n3+,3\n", "!\n    --categorical a"},
    {"a,y\n\"1,234\",1\n\"2,500\",2\n", "!\n    --decimal point"},
    {"a,b,c\n1,2,p\n3,4,q\n5,6,r\n", "!\n    --target b"},
    {"a,b,c\n1,2,4\n3,4,<3\n5,6,5\n", "!\n    --target b --categorical c"},
    {"a,y\n1,no\n2,yes\n", "a | 1 0; 2 1", .options = {.automatic = true, .loss_is_open = true}},
    {"a,y\n1,no\n2,yes\n", "!--loss logistic", .options.automatic = true},
    {",a,y\np,1,2\nq,3,4\nTotal,4,6\n", "a | 1 2; 3 4", .options.automatic = true,
     .note = "totals"},
    {"a,b,y\n1,,1\n2,,2\n,5,3\n4,6,4\n", "a b | 4 6 4", .options.missing = MISSING_DROP,
     .note = "2 in 'b', 1 in 'a'"},
    {"a,y\n,no\n2,yes\n3,yes\n", "!removed a class",
     .options = {.missing = MISSING_DROP, .class_target = true}},
    {"a,y\n,0\n2,1\n3,1\n", "!removed a class",
     .options = {.missing = MISSING_DROP, .class_target = true}},
    {"1 1:nan\n2 1:nan 2:nan\n3 1:1\n", "!column 2: the value is missing in 1 of 3 rows"},
};

#define ARFF                                                                                       \
    "% ours\n@RELATION 'a b'\n@attribute 'net mass' REAL\n@attribute c{ z, 'x, \\'y\\'',#1 }\n"    \
    "@attribute y numeric\n@DATA\n"

static const Case ARFF_FILES[] = {
    {ARFF "1, z, 2\n% c\n3,\"x, 'y'\",4 % c\n5\t#1\t6",
     "net mass c=x, 'y' c=#1 | 1 0 0 2; 3 1 0 4; 5 0 1 6", .note = "1 comment line"},
    {ARFF "{0 1, 2 2}\n{1 #1}\n{}\n", "net mass c=x, 'y' c=#1 | 1 0 0 2; 0 0 1 0; 0 0 0 0"},
    {ARFF "?,z,1\n2,?,2\n3,z,3\n", "net mass c=x, 'y' c=#1 | 3 0 0 3",
     .options.missing = MISSING_DROP},
    {"@relation r\n@attribute k {3,1}\n@attribute s string\n@attribute y "
     "{yes,no}\n@data\n3,NA,yes\n1,'p q',no\n",
     "k=1 s=p q | 0 0 1; 1 1 0", .options.class_target = true},
    {ARFF "1,z,2\n", "net mass c=x, 'y' c=#1 | 5 0 1", .predicted = "c,net mass\n#1,5\n"},
    {ARFF "1,z,2\n1,w,2\n", "!line 8, column 2 (c): 'w' is not among"},
    {ARFF "1,z\n", "!line 7: the row has fewer"},
    {ARFF "1,z,2,3\n", "!line 7: the row has more"},
    {ARFF "1,z,2,{5}\n", "!--weights"},
    {ARFF "{2 1, 0 1}\n", "!must rise"},
    {"@relation r\n@attribute b relational\n", "!line 2: a relational attribute"},
    {"@relation r\n@attribute a real\n", "!before a line @data"},
};

static const Case SPARSE_FILES[] = {
    {"# c\n+1 qid:4 2:5 # 3:3\n-1\n2 2:1 1:3 \r\n", "x1 x2 | 0 5 1; 0 0 -1; 3 1 2"},
    {"1 1:2\n1 1:3\n1 1:4\n2 0:5\n", "x1 x2 | 0 2 1; 0 3 1; 0 4 1; 5 0 2", .note = "index 0"},
    {"1\n2 1:3\n", "x1 x2 | 0 0 1; 3 0 2; 0 4 3", .second = "3 2:4"},
    {"1 1:2 2:3 3:4\n", "x3 | 4 1 3", .options = {.ignore = "1", .extras = {"2"}}},
    {"1 1:nan\n2 1:3\n", "x1 | 3 2", .options.missing = MISSING_DROP},
    {"1 1:1\n1 2:1 1:1 2:3\n", "!line 2: the index 2 is repeated"},
    {"1 1:1\n\n1 2:x\n1 y\n", "!line 3, column 2: 'x' is not a number"},
    {"1 1:1\n1 -2:1\n", "!line 2: '-2:1' is not index:value"},
    {"1 1:1\n1 4294967297:1\n", "!line 2: the index 4294967297 exceeds"},
    {"1 1:1\n1,2 1:1\n", "!line 2: the label '1,2'"},
    {"1 1:1\n", "!--separator does not apply", .options.separator = "tab"},
    {BANNER "coordinate real general\n2 2 4\n2 2 1\n1 1 2\n2 1 4\n1 1 3\n", "x1 | 5 0; 4 1"},
    {BANNER "coordinate pattern symmetric\n2 2 2\n2 1\n2 2\n", "x1 x2 | 0 1 7; 1 1 8",
     .targets = BANNER "array real general\n1 2\n7\n8\n"},
    {BANNER "array real skew-symmetric\n3 3\n1\n2\n3\n", "x1 x2 | 0 -1 -2; 1 0 -3; 2 3 0"},
    {BANNER "array integer symmetric\n2 2\n1\n2\n3\n", "x1 | 1 2; 2 3; 0 4",
     .second = BANNER "coordinate real general\n1 2 1\n1 2 4\n"},
    {BANNER "array real general\n2 2\n1\n2\nNaN\n4\n", "x1 | 2 4", .options.missing = MISSING_DROP},
    {BANNER "coordinate complex general\n1 1 1\n1 1 1 1\n", "!complex"},
    {BANNER "coordinate real general\n2 2 2\n1 1 1\n%\n3 1 1\n", "!line 5: entry (3, 1)"},
    {BANNER "coordinate real general\n2 2 1\n1 1\n", "!line 3: expected a row"},
    {BANNER "coordinate real symmetric\n2 2 2\n1 2 1\n2 1 1\n", "!one triangle"},
    {BANNER "array real general\n90000 90000\n1\n", "!claims 8100000000 entries"},
};

static const Case PREDICTIONS[] = {
    {"a,c,y\n1,p,2\n3,q,4\n", "a c=q | 5 1; 6 0", .predicted = "C;id;a\nq;u;5\np;v;6\n"},
    {"a,c,y\n1,p,2\n3,q,4\n", "a c=q | 5 0 nan; incomplete 0 1 7", .options.missing = MISSING_DROP,
     .predicted = "a,c,y\n5,p,\n,q,7\n"},
    {"a,y\n1,no\n2,yes\n", "a | 3 1", .options.class_target = true, .predicted = "y,a\nyes,3\n"},
    {"1,2,3,4\n", "x1 x3 | 6 8 5", {.target = "1", .ignore = "3"}, .predicted = "5,6,7,8\n"},
    {"1,2,3,4\n", "x1 x3 | 6 8", {.target = "1", .ignore = "3"}, .predicted = "6,7,8\n"},
    {"1 2:1\n", "x1 x2 | 3 0 1", .predicted = "1 1:3 3:4 9:5\n", .note = "2 entries are ignored"},
    {"1 0:1 1:1\n", "x1 x2 | 0 3", .predicted = "1:3 2:1\n"},
    {"1 1:1 2:1\n", "x2 | 4 1", .options.ignore = "1", .predicted = "1 1:3 2:4\n"},
    {"1 1:1\n", "!line 1: index 0", .predicted = "1 0:3\n"},
    {"age,b,y\n1,2,3\n", "!'age', which the model needs", .predicted = "b,y\n1,2\n"},
    {"c,y\np,1\nq,2\n", "!line 3, column 1 (c): the category 'r'", .predicted = "c\np\nr\ns\n"},
    {"a,y\n1,2\n", "!line 2, column 1 (a): 'p' is not a number", .predicted = "a\np\n"},
    {"a,y\n1,2\n", "!line 3, column 1 (a): the value is missing", .predicted = "a\n1\nNA\n"},
    {"a,b,y\n1,2,3\n", "a b | 1 2; incomplete 0 0; 3 4; incomplete 0 0",
     .options.missing = MISSING_DROP, .predicted = "a,b\n1,2\n,\n3,4\n,\n"},
    {"a,b,y\n1,2,3\n", "!line 3, column 1 (a): the value is missing",
     .predicted = "a,b\n1,2\n,\n3,4\n"},
    {"a,b,y\n1,2,3\n", "a b | 1 2", .predicted = "a,b\n1,2\n,\n", .note = "1 line of empty cells"},
    {"a,y\n1,2\n", "a | 1; incomplete 0; incomplete 0; 3", .options.missing = MISSING_DROP,
     .predicted = "a\n1\n\n\"\"\n3\n\n"},
    {"a,y\n1,2\n", "a | 1; 3", .predicted = "a\r\r\n1\r\r\n3\r\r\n"},
    {"c,y\np,1\nq,2\n", "!\n    --unseen baseline", .predicted = "c\nr\n"},
    {"c,y\np,1\nq,2\n", "c=q | 0; 1", .options.unseen = UNSEEN_BASELINE, .predicted = "c\nr\nq\n",
     .note = "in 1 row"},
    {"c,y\np,1\nq,2\n", "c=q | incomplete 0; 1", .options.unseen = UNSEEN_MISSING,
     .predicted = "c\nr\nq\n"},
    {"a,c,y\n1,p,1\n2,,2\n", "a c=p c=(missing) | 1.5 0 0; 7 0 1", .options.automatic = true,
     .predicted = "a,c\n,r\n7,NA\n"},
    {"a,y\n1,1\n2,2\n9,3\n", "a | 4; 5; 6", .options.automatic = true,
     .predicted = "a\nnone\n5\n6\n"},
    {"a,y\n1,1\n-9,2\n", "a | incomplete 0; 2",
     .options = {.missing_values = "-9", .missing = MISSING_DROP}, .predicted = "a\n-9\n2\n"},
    {"a,y\n$1,$2\n", "a | 3 4", .predicted = "a,y\n$3,$4\n"},
    {"a,y\n$1,2\n", "!'3%' is not a number", .predicted = "a\n3%\n"},
    {"a;y\n1.500;2\n", "a | 2500 3", .options.decimal = "comma", .predicted = "a;y\n2.500;3\n"},
    {"a,y\n1,TRUE\n2,false\n", "a | 3 1; 4 0", .options.class_target = true,
     .predicted = "a,y\n3,True\n4,0\n"},
    {"1,2,3\n", "!5 columns, where the model needs 2", .predicted = "1,2,3,4,5\n"},
};

#define COUNTS .extras[EXTRA_COUNTS]
#define FOLDS .extras[EXTRA_FOLD_LABELS]

static const Case EXTRAS[] = {
    {"a,y,n,w,g\n1,2,3,.5,-1.5\n4,5,0,2,north\n", "a | 1 2 0.5 3 -1.5; 4 5 2 0 text",
     .options.extras = {"w", "n", "g"}},
    {"a,n,g,y\n1,,7,2\n,2,8,3\n4,5,9,6\n", "a | 4 6 5 9",
     .options = {COUNTS = "n", FOLDS = "g", .missing = MISSING_DROP}},
    {"1 1:2 2:3 3:4\n5 1:6\n", "x1 | 2 1 3 4; 6 5 0 0", .options = {COUNTS = "2", FOLDS = "3"}},
    {ARFF "1,z,2\n{0 3}\n", "net mass | 1 2 text; 3 0 text", .options = {FOLDS = "c"}},
    {"a,n,y\n1,1,2\n3,2.5,4\n5,-1,6\n", "!line 3, column 2 (n): the count 2.5 is not a whole",
     .options = {COUNTS = "n"}},
    {"a,n,y\n1,1,2\n3,-1,4\n", "!line 3, column 2 (n): the count -1", .options = {COUNTS = "n"}},
    {"a,n,y\n1,1,2\n3,few,4\n", "!line 3, column 2 (n): 'few'", .options = {COUNTS = "n"}},
    {"a,n,y\n1,1,2\n3,,4\n", "!line 3, column 2 (n): the value is missing",
     .options = {COUNTS = "n"}},
    {"1 1:2 2:3\n# c\n\n1 1:1\n2 2:.5\n", "!line 5: the count 0.5", .options = {COUNTS = "2"}},
    {BANNER "coordinate real general\n2 3 2\n1 1 1\n2 2 .5\n", "!line 4: the count 0.5",
     .options = {COUNTS = "2"}},
    {"a,g,y\n1,p,2\n3,NA,4\n5,,6\n", "!line 3, column 2 (g): the fold label is missing",
     .options = {FOLDS = "g", .missing = MISSING_DROP}},
    {"1 1:2 2:3\n2 2:-9\n", "!line 2: the fold label is missing",
     .options = {FOLDS = "2", .missing_values = "-9", .missing = MISSING_DROP}},
    {"a,n,y\n1,1,2\n", "!another role", .options.extras = {"n", "n"}},
    {"a,n,g,y\n1,2,p,3\n", "a | 4 5", {COUNTS = "n", FOLDS = "g"}, .predicted = "g,a,n\n,4,5\n"},
    {"1,2,3,4,5\n", "x3 x4 | 8 9 10 6", {COUNTS = "1", FOLDS = "2"}, .predicted = "6,7,8,9,10\n"},
    {"1,2,3,4\n", "x2 x3 | 6 7 8 5", {.extras = {"1"}}, .predicted = "5,6,7,8\n"},
    {"1,2,3,4\n", "x2 x3 | 6 7 5", {.extras = {"1"}}, .predicted = "5,6,7\n"},
    {"c,a,d,y\np,1,,1\nq,,r,\n,,s,3\nq,4,s,4\n",
     "c=q c=(missing) a d=(missing) | 0 0 1 1 1; 0 1 2.5* 0 3; 1 0 4 0 4",
     .options.missing = MISSING_IMPUTE},
};

static bool is_imputed(const Rows *rows, int64_t row, int64_t column) {
    for (int64_t k = 0; k < rows->imputed_count; k++)
        if (rows->imputed[k].row == row && rows->imputed[k].column == column)
            return *rows->imputed[k].value == entry_of(&rows->features, row, column);
    return false;
}

static void render_row(const Dataset *dataset, int64_t row, Archive *text) {
    const Rows *rows = &dataset->rows;
    append_text(text, "%s%s", dataset->first_row + row > 0 ? ";" : "|",
                dataset->incomplete && dataset->incomplete[row] ? " incomplete" : "");
    for (int64_t j = 0; j < rows->features.columns; j++)
        append_text(text, " %g%s", entry_of(&rows->features, row, j),
                    is_imputed(rows, row, j) ? "*" : "");
    if (dataset->has_target)
        append_text(text, " %g", rows->target[row]);
    if (rows->weights)
        append_text(text, " %g", rows->weights[row]);
    if (rows->counts)
        append_text(text, " %g", rows->counts[row]);
    if (rows->fold_labels)
        append_text(text, rows->fold_labels[row] < 0x1p52 ? " %g" : " text",
                    rows->fold_labels[row]);
}

// Each rank compares its own stretch of the expected text.
static void check_dataset(Team *team, const Dataset *dataset, const Case *test) {
    Archive text = {0};
    for (int64_t j = 0; team_is_root(team) && j < dataset->rows.features.columns; j++)
        append_text(&text, "%s ", dataset->rows.names[j]);
    for (int64_t row = 0; row < dataset->rows.features.rows; row++)
        render_row(dataset, row, &text);
    int64_t offset = team_count_before(team, text.size);
    bool complete = team_total(team, (double)text.size) == (double)strlen(test->expected);
    if (!complete ||
        (text.size && memcmp(test->expected + offset, text.bytes, (size_t)text.size) != 0))
        fail_msg("expected \"%s\"; rank %d has \"%.*s\"", test->expected, team->rank,
                 (int)text.size, text.size ? (char *)text.bytes : "");
    archive_free(&text);
    bool noted = !test->note;
    for (int64_t i = 0; i < dataset->notes.count && !noted; i++)
        noted = strstr(dataset->notes.items[i], test->note);
    if (!noted)
        fail_msg("no note has \"%s\"", test->note);
}

static void check_read(Team *team, ReadOptions options, const Case *test) {
    Dataset dataset;
    Error error = {0};
    Archive refusal = {0};
    options.refusal = &refusal;
    vadmm_status status = dataset_read(team, &options, &dataset, &error);
    const char *more = refusal.size > 0 ? (const char *)refusal.bytes : "";
    if (status == VADMM_OK)
        check_dataset(team, &dataset, test);
    else if (test->expected[0] != '!' ||
             !(strstr(error.message, test->expected + 1) || strstr(more, test->expected + 1)))
        fail_msg("expected \"%s\"; %d ranks gave \"%s%s\"", test->expected, team->size,
                 error.message, more);
    archive_free(&refusal);
    dataset_free(&dataset);
}

static void check_case(Team *team, const Case *test) {
    const char *paths[] = {text_file(0, test->file),
                           test->second ? text_file(1, test->second) : ""};
    const char *targets = test->targets ? text_file(2, test->targets) : NULL;
    ReadOptions options = test->options;
    options.paths = (TextList){paths, test->second ? 2 : 1};
    options.target_files = (TextList){&targets, targets ? 1 : 0};
    if (!test->predicted) {
        check_read(team, options, test);
        return;
    }
    Dataset fitted;
    Error error = {0};
    assert_int_equal(dataset_read(team, &options, &fitted, &error), VADMM_OK);
    paths[0] = text_file(0, test->predicted);
    ReadOptions predicting = {options.paths, .missing = options.missing, .unseen = options.unseen,
                              .schema = &fitted.schema};
    memcpy((void *)predicting.extras, (const void *)options.extras, sizeof options.extras);
    check_read(team, predicting, test);
    dataset_free(&fitted);
}

static void check_cases(const Case *cases, size_t bytes) {
    static const int SIZES[] = {1, 2, 3, 5};
    for (size_t size = 0; size < sizeof SIZES / sizeof *SIZES; size++) {
        Team *team = team_of_first(test_team(), SIZES[size]);
        for (size_t i = 0; team && i < bytes / sizeof *cases; i++)
            check_case(team, &cases[i]);
    }
}

static void ordinary_tables_are_read(void **state) {
    (void)state;
    check_cases(TABLES, sizeof TABLES);
}

static void doubtful_tables_are_refused_by_place_and_cause(void **state) {
    (void)state;
    check_cases(FAULTY_TABLES, sizeof FAULTY_TABLES);
}

static void libsvm_and_matrix_market(void **state) {
    (void)state;
    check_cases(SPARSE_FILES, sizeof SPARSE_FILES);
}

static void nothing_is_misread_in_silence(void **state) {
    (void)state;
    check_cases(MISREADS, sizeof MISREADS);
}

static void marks_labels_and_gaps_are_ordinary(void **state) {
    (void)state;
    check_cases(VALUES, sizeof VALUES);
}

static void one_refusal_lists_all_with_flags(void **state) {
    (void)state;
    check_cases(REFUSALS, sizeof REFUSALS);
}

static void arff_has_names_and_levels(void **state) {
    (void)state;
    check_cases(ARFF_FILES, sizeof ARFF_FILES);
}

static void a_schema_decides_the_columns(void **state) {
    (void)state;
    check_cases(PREDICTIONS, sizeof PREDICTIONS);
}

static void counts_labels_and_imputed_cells_go_with_their_rows(void **state) {
    (void)state;
    check_cases(EXTRAS, sizeof EXTRAS);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(ordinary_tables_are_read),
        cmocka_unit_test(doubtful_tables_are_refused_by_place_and_cause),
        cmocka_unit_test(nothing_is_misread_in_silence),
        cmocka_unit_test(marks_labels_and_gaps_are_ordinary),
        cmocka_unit_test(one_refusal_lists_all_with_flags),
        cmocka_unit_test(arff_has_names_and_levels),
        cmocka_unit_test(libsvm_and_matrix_market),
        cmocka_unit_test(counts_labels_and_imputed_cells_go_with_their_rows),
        cmocka_unit_test(a_schema_decides_the_columns)};
    return RUN_TESTS(tests);
}
