"""The dashboard: ``streamlit run app.py``."""

from kstep_app.navigation import run_dashboard

run_dashboard()
