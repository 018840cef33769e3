rerun-incomplete: true
keep-going: true
